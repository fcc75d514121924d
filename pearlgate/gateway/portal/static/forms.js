// Forms. The server checks every value; a form only types it and shows the refusal.
import { toast } from "./dialogs.js";
import { el, fill } from "./dom.js";
import { plain, title } from "./format.js";

const KINDS = {
  text: { read: (text) => text },
  number: { read: (text) => (Number.isFinite(Number(text)) ? Number(text) : text) },
  flag: { read: (text) => text === "yes", write: (on) => (on ? "yes" : "no"), choices: ["", "yes", "no"] },
  list: { read: (text) => text.split(/[\s,]+/).filter(Boolean), write: (list) => list.join(", "), hint: "A, B" },
  json: { read: JSON.parse },
};

/** A labelled input. `read` gives null when it is empty. */
export function field(key, { kind = "text", label = title(key), value, ...options } = {}) {
  const { read, write = plain, choices, hint = "" } = { ...KINDS[kind], ...options };
  const input = choices
    ? el("select", choices.map((each) => el("option", each || hint, { value: each })))
    : el("input", [], { placeholder: hint, autocomplete: "off", spellcheck: false });
  Object.assign(input, { name: key, ariaLabel: label });
  if (value != null) input.value = write(value);
  const node = el(kind === "json" ? "label.wide" : "label", [el("span", label), input]);
  return Object.assign(node, { key, input, read() {
    const text = input.value.trim();
    try {
      return text ? read(text) : null;
    } catch {
      throw new Error(`${key}: must be JSON, such as ${hint}`);
    }
  } });
}

function sample(schema) {
  const rule = schema.anyOf?.[0] ?? schema;
  if (rule.items) return [sample(rule.items)];
  if (rule.additionalProperties) return { AAPL: "1.5" };
  if (!rule.properties) return rule.enum?.[0] ?? { integer: 1, boolean: false }[rule.type] ?? "1.00";
  return Object.fromEntries(Object.entries(rule.properties).map(([key, each]) => [key, sample(each)]));
}

/** Fields for a call's keys, from their JSON schemas. */
export function fieldsOf(schemas, values, skip = []) {
  return Object.entries(schemas).filter(([key]) => !skip.includes(key)).map(([key, schema]) => {
    const rule = schema.anyOf?.[0] ?? schema, value = values[key];
    if (rule.enum) return field(key, { value, choices: schema.anyOf ? ["", ...rule.enum] : rule.enum });
    const kind = rule.items?.type === "string"
      ? "list"
      : { string: "text", integer: "number", boolean: "flag" }[rule.type];
    return field(key, kind ? { kind, value } : { kind: "json", value, hint: plain(sample(rule)) });
  });
}

export function valuesOf(fields) {
  const pairs = fields.filter((each) => !each.hidden).map((each) => [each.key, each.read()]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== null));
}

/** Only what was edited, so that a colleague's change to another key stands. */
export function changesOf(fields, before) {
  return Object.fromEntries(fields.map((each) => [each.key, each.read()]).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(before[key] ?? null)));
}

/** `submit` answers with a notice, or with false if the user backed out. */
export function form(fields, label, submit, extras = []) {
  const problem = el("p.problem.whole", [], { role: "alert" }), send = el("button.primary", label);
  return el("form.fields", [fields, el("div.buttons", [send, extras]), problem], {
    async onsubmit(event) {
      event.preventDefault();
      fill(problem, []);
      send.disabled = true;
      try {
        const notice = await submit(valuesOf(fields));
        if (notice !== false) toast(typeof notice === "string" ? notice : `${label}: done`);
      } catch (error) {
        fill(problem, error.message);
        fields.find((each) => error.message.startsWith(`${each.key}:`))?.input.focus();
      }
      send.disabled = false;
    },
  });
}

/** One choice among the firms, MPIDs and sessions that the token may name. */
export function memberField(me, sponsored = {}) {
  const list = (byScope, note) =>
    Object.entries(byScope).flatMap(([scope, names]) => names.map((name) => `${scope} ${name}${note}`));
  const choices = [...list(me.names, ""), ...list(sponsored, " (sponsored)")];
  const read = (text) => ({ scope: text.split(" ")[0], name: text.split(" ")[1] });
  return field("member", { choices, read });
}
