// A list's newest items, under a row of filters.
import { newest } from "./api.js";
import { el } from "./dom.js";
import { field, valuesOf } from "./forms.js";

export const choice = (key, names) => field(key, { choices: ["", ...names], hint: "all" });

export function filtered(route, me, more = []) {
  const fields = [
    field("symbol", { hint: "all", read: (text) => text.toUpperCase() }),
    choice("session", me.names.session), choice("mpid", me.names.mpid), ...more,
  ];
  let asked, reader;
  return {
    node: el("div.fields", fields),
    read() {
      const query = valuesOf(fields);
      if (JSON.stringify(query) !== asked) [asked, reader] = [JSON.stringify(query), newest(route, query)];
      return reader();
    },
  };
}
