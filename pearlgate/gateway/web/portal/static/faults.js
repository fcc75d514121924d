// Faults on demand.
import { call, get, path } from "./api.js";
import { action, confirmed } from "./dialogs.js";
import { panel, region, table } from "./dom.js";
import { plain, words } from "./format.js";
import { field, form } from "./forms.js";

const KEYS = {
  drop: ["session"],
  silence: ["session", "seconds"],
  delay: ["session", "milliseconds"],
  skip_sequence: ["session", "count"],
  resend: ["session", "count"],
  reject: ["session", "count", "code"],
  fail_engine: ["engine"],
};

const terms = ({ kind, session, ...rest }) => Object.entries(rest).filter(([, value]) => value != null)
  .map(([key, value]) => `${words(key)} ${plain(value)}`).join(", ");

export function faults(me) {
  const kind = field("kind", { label: "Fault", choices: Object.keys(KEYS).map((each) => [each, words(each)]) });
  const numbers = Object.entries({ seconds: 10, milliseconds: 500, count: 1, engine: 1 });
  const fields = [
    field("session", { choices: me.names.session }),
    ...numbers.map(([key, value]) => field(key, { value })), field("code", { value: "Z" }),
  ];
  kind.onchange = () => fields.forEach((each) => (each.hidden = !KEYS[kind.read()].includes(each.key)));
  kind.onchange();
  const entry = form([kind, ...fields], "Inject", async (body) => {
    if (body.engine && !(await confirmed(`Fail matching engine ${body.engine}, for every firm?`))) return false;
    await call("POST", "/faults", body);
  });
  const list = region((items) => table([
    ["Session", "session"], ["Fault", (each) => words(each.kind)], ["Terms", terms],
    ["", (each) => action("Clear", () => call("DELETE", path`/faults/${each.session}`))],
  ], items, "No faults in force."));
  return { node: panel("Faults", [entry, list]), refresh: async () => list.show(await get("/faults")) };
}
