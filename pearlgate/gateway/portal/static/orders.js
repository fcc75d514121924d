// Orders, each one's life, and the requests that were refused.
import { all, get, newest } from "./api.js";
import { dialog } from "./dialogs.js";
import { button, el, facts, panel, region, table } from "./dom.js";
import { choice, filtered } from "./filters.js";
import { count, PRICE, side, SIZE, status, TIME, words } from "./format.js";
import { field } from "./forms.js";

const CLIENT_ID = ["Client id", "client_id"];

const life = (order, events) => [
  facts([
    ["Order", [side(order.side), ` ${count(order.size)} ${order.symbol} at ${order.price ?? "market"}`]],
    ["Status", status(order.status)], ["Type", `${words(order.type)}, ${order.tif}`],
    ["Working at", order.working_price], ["Average", order.average_price],
    ["From", `${order.session}, ${order.mpid}`], ["Account", order.account || null],
  ]),
  table([
    TIME, ["Event", (each) => words(each.event ?? `${each.request} rejected`)], CLIENT_ID, PRICE, SIZE,
    ["Leaves", (each) => count(each.leaves), ".num"], ["Detail", "detail", ".wrap"],
  ], events, "Nothing yet."),
];

export function ordersPage(me) {
  let opened;
  function open(id) {
    opened = { id, view: region(life) };
    dialog(`Order ${id}`, opened.view).classList.add("broad");
  }
  const orders = filtered("/orders", me, [
    choice("status", ["open", "filled", "cancelled"]), field("client_id", { hint: "all" }),
  ]);
  const list = region((items) => table([
    ["Order", (each) => button(each.id, () => open(each.id), ".link")], TIME, CLIENT_ID,
    ["Session", "session"], ["MPID", "mpid"], ["Symbol", "symbol"], ["Side", (each) => side(each.side)],
    PRICE, SIZE, ["Filled", (each) => count(each.executed), ".num"],
    ["Leaves", (each) => count(each.leaves), ".num"], ["TIF", "tif"],
    ["Status", (each) => status(each.status)], ["Reason", (each) => each.cancel_reason ?? "", ".wrap"],
  ], items, "No orders match."));
  const rejects = newest("/rejects");
  const refused = region((items) => table([
    TIME, ["Session", "session"], ["Request", "request"], CLIENT_ID, ["Reason", "detail", ".wrap"],
  ], items, "Nothing has been rejected today."));
  return {
    node: el("div.stack", [panel("Orders", [orders.node, list]), panel("Rejects", refused)]),
    async refresh() {
      list.show(await orders.read());
      refused.show(await rejects());
      const { id, view } = opened ?? {};
      if (view?.isConnected) view.show(await get(`/orders/${id}`), await all(`/orders/${id}/events`));
    },
  };
}
