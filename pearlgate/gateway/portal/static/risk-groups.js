// Risk groups: how much of each limit is used, and their controls.
import { call, get, keysOf, path } from "./api.js";
import { action, dialog } from "./dialogs.js";
import { badge, bar, button, panel, region, table } from "./dom.js";
import { dollars, words } from "./format.js";
import { changesOf, fieldsOf, form } from "./forms.js";

const NEAR_PERCENT = 80; // for a limit that has no warnings of its own

export function usageBar(percent, text, blocked, warnings = []) {
  const near = percent >= Math.min(...(warnings.length ? warnings : [NEAR_PERCENT]));
  return bar(percent, blocked || percent >= 100 ? "bad" : near ? "warn" : "good", `${text} (${percent}%)`);
}

async function edit(group) {
  const fields = fieldsOf(await keysOf("post", "/risk-groups"), group ?? {}, group ? ["name"] : []);
  const hints = { warnings: "[50, 80]", limit: "dollars", count: "for order_rate", seconds: "for order_rate" };
  for (const each of fields) if (hints[each.key]) each.input.placeholder = hints[each.key];
  const node = dialog(group?.name ?? "New risk group", form(fields, "Save", async (body) => {
    if (group) await call("PATCH", path`/risk-groups/${group.name}`, changesOf(fields, group));
    else await call("POST", "/risk-groups", body);
    node.close();
  }));
}

function used(group) {
  const text = group.limit
    ? `${dollars(group.value)} of ${dollars(group.limit)}`
    : `${group.value} of ${group.count} in ${group.seconds} s`;
  return usageBar(group.percent, text, group.tripped, group.warnings);
}

function state({ tripped, paused, percent, warnings = [] }) {
  const passed = warnings.filter((each) => percent >= each);
  if (tripped) return badge("tripped", "bad");
  if (paused) return badge("paused");
  return passed.length ? badge(`past ${Math.max(...passed)}%`, "warn") : badge("active", "good");
}

function controls(group, { strict }) {
  const route = path`/risk-groups/${group.name}`;
  return [
    !(strict && group.metric === "order_rate") && button("Edit", () => edit(group)),
    action("Reset", () => call("POST", `${route}/reset`)),
    !strict && action(group.paused ? "Resume" : "Pause", () => call("PATCH", route, { paused: !group.paused })),
    !strict && action("Remove", () => call("DELETE", route), `Remove ${group.name}, and the protection it gives?`),
  ];
}

export function riskGroups(me) {
  const list = region((groups) => table([
    ["Group", "name"], ["Covers", (each) => each.members.join(", ")], ["Metric", (each) => words(each.metric)],
    ["Usage", used, ".usage"], ["State", state], ["At the limit", (each) => words(each.action)],
    ["", (each) => controls(each, me)],
  ], groups, "No risk groups."));
  return {
    node: panel(["Risk groups", !me.strict && button("New group", () => edit())], list),
    refresh: async () => list.show(await get("/risk-groups")),
  };
}
