// Values as a desk reads them.
import { badge, el } from "./dom.js";

const EASTERN = { timeZone: "America/New_York" };
const CLOCK = new Intl.DateTimeFormat("en-GB", { ...EASTERN, timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-CA", EASTERN);
const TONES = {
  open: "good", new: "good", filled: "info", halted: "bad", busted: "bad", breach: "bad",
  block: "bad", warning: "warn", corrected: "warn", duplicates: "warn", ipo: "warn",
};

export const time = (moment) => CLOCK.format(new Date(moment));
export const dateTime = (moment) => `${DAY.format(new Date(moment))} ${time(moment)}`;
export const count = (number) => number?.toLocaleString("en-US");
export const dollars = (text) =>
  Number(text).toLocaleString("en-US", { style: "currency", currency: "USD" });
export const words = (key) => key.replaceAll("_", " ");
export const title = (key) => words(key).replace(/^./, (first) => first.toUpperCase())
  .replace(/\b(iso|adv|stp|mpid|sho)\b/gi, (word) => word.toUpperCase());
export const plain = (value) =>
  typeof value === "string" || value == null ? value : JSON.stringify(value);
export const status = (name) => badge(words(name), TONES[name]);
export const side = (name) => el(name === "buy" ? "span.up" : "span.down", words(name));
export const TIME = ["Time", (item) => time(item.time), ".dim"];
export const PRICE = ["Price", "price", ".num"];
export const SIZE = ["Size", (item) => count(item.size), ".num"];
