// One firm's, MPID's or session's usage and settings.
import { call, get, keysOf, path } from "./api.js";
import { action, dialog } from "./dialogs.js";
import { button, el, facts, panel, region, table } from "./dom.js";
import { dollars, plain, title } from "./format.js";
import { changesOf, fieldsOf, form, memberField } from "./forms.js";
import { riskGroups, usageBar } from "./risk-groups.js";
import { riskLists } from "./risk-lists.js";

const IDENTITY = ["scope", "name"];
const routeOf = ({ scope, name }) => path`/risk/${scope}/${name}`;

async function edit(member) {
  const now = await get(routeOf(member));
  const keys = await keysOf("patch", "/risk/{scope}/{name}");
  const offered = member.scope === "firm" ? { locate_accounts: keys.locate_accounts } : keys;
  const fields = fieldsOf(offered, now, IDENTITY);
  const node = dialog(`Settings of ${member.scope} ${member.name}`, form(fields, "Save", async () => {
    await call("PATCH", routeOf(member), changesOf(fields, now));
    node.close();
  }));
  node.classList.add("broad");
}

function usageOf(member, { metrics, order_rates: rates, duplicates }) {
  const counters = [
    ...rates.map((each) => ({ ...each, name: `Order rate per ${each.per} ${each.of}` })),
    ...duplicates.map((each) => ({ ...each, name: `Duplicates of ${each.mpid}` })),
  ];
  const reset = ({ mpid }) => call("POST", routeOf(member) + path`/duplicates/${mpid}/reset`);
  return [
    facts(Object.entries(metrics).map(([name, value]) => [title(name), dollars(value)])),
    counters.length > 0 && table([
      ["Check", "name"],
      ["Usage", ({ count, limit, blocked }) =>
        usageBar(Math.floor((100 * count) / limit), `${count} of ${limit}`, blocked), ".usage"],
      ["", (each) => Boolean(each.blocked) && action("Reset", () => reset(each))],
    ], counters),
  ];
}

export function riskPage(me) {
  const [groups, member, usage] = [riskGroups(me), memberField(me), region(usageOf)];
  if (me.names.mpid.length) member.input.value = `mpid ${me.names.mpid[0]}`;
  const settings = region((tables) => table([
    ["Member", (each) => `${each.scope} ${each.name}`],
    ["Settings", (each) => facts(Object.entries(each).filter(([key]) => !IDENTITY.includes(key))
      .map(([key, value]) => [title(key), plain(value)])), ".wrap"],
    ["", (each) => button("Edit", () => edit(each))],
  ], tables, "Everything has its default."));
  const choose = el("div.fields", [member, button("Edit settings", () => edit(member.read()), ".primary")]);
  const lists = riskLists(member);
  return {
    node: el("div.stack", [
      groups.node, panel("Usage and settings", [choose, usage]), lists.node, panel("Settings in force", settings),
    ]),
    async refresh() {
      const chosen = member.read();
      await groups.refresh();
      const tables = await get("/risk");
      settings.show(tables);
      lists.show(tables.find(({ scope, name }) => scope === chosen?.scope && name === chosen.name) ?? {});
      if (chosen) usage.show(chosen, await get(`${routeOf(chosen)}/usage`));
    },
  };
}
