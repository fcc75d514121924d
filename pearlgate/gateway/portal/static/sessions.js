// Sessions and their state.
import { all } from "./api.js";
import { badge, panel, region, table } from "./dom.js";
import { count } from "./format.js";

export function sessionsPage() {
  const list = region((items) => table([
    ["Session", "name"],
    ["State", (each) => (each.connected ? badge("connected", "good") : badge("offline"))],
    ["Firm", "firm"], ["Protocol", (each) => each.protocol.toUpperCase()], ["Login", "login"],
    ["MPIDs", (each) => each.mpids.join(", ")],
    ["Cancels on", (each) => [each.acod && badge("disconnect"), each.acosf && badge("failure")]],
    ["Open orders", (each) => count(each.open_orders), ".num"], ["Next in", "next_inbound", ".num"],
    ["Next out", (each) => each.next_outbound.join(", "), ".num"],
  ], items, "No sessions are configured."));
  return { node: panel("Sessions", list), refresh: async () => list.show(await all("/sessions")) };
}
