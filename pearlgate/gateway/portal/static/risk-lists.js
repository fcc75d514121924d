// One member's restricted, Regulation SHO, ADV and locate lists, an entry at a time.
import { call, path } from "./api.js";
import { action } from "./dialogs.js";
import { panel, region, table } from "./dom.js";
import { words } from "./format.js";
import { field, form } from "./forms.js";

const LISTS = ["restricted", "reg_sho", "adv_symbols", "locate_accounts"];
const routeOf = ({ scope, name }, list, entry) => path`/risk/${scope}/${name}/${list}/${entry}`;

const entriesOf = (settings) => LISTS.flatMap((list) => list === "adv_symbols"
  ? Object.entries(settings[list] ?? {}).map(([entry, percent]) => ({ list, entry, percent }))
  : (settings[list] ?? []).map((entry) => ({ list, entry })));

export function riskLists(member) {
  const [list, percent] = [field("list", { choices: LISTS }), field("percent", { hint: "of ADV" })];
  const fit = () => (percent.hidden = list.read() !== "adv_symbols");
  list.input.addEventListener("change", fit);
  fit();
  const fields = [list, field("entry", { hint: "symbol or account" }), percent];
  const entry = form(fields, "Add", ({ list: name, entry: text, ...body }) => {
    if (!text) throw new Error("entry: missing");
    return call("PUT", routeOf(member.read(), name, name === "locate_accounts" ? text : text.toUpperCase()), body);
  });
  const entries = region((settings) => table([
    ["List", (each) => words(each.list)], ["Entry", "entry"], ["Percent", "percent"],
    ["", (each) => action("Delete", () => call("DELETE", routeOf(settings, each.list, each.entry)))],
  ], entriesOf(settings), "Its lists are empty."));
  return { node: panel("Lists of the chosen member", [entry, entries]), show: entries.show };
}
