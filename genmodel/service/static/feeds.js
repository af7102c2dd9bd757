// The state of the brokers and PLCs that feed twins.

import * as api from "./api.js";
import { byId, duration, fill, html, number, pause, table } from "./dom.js";

const MILLISECONDS_BETWEEN_LOOKS = 2000;
const MOST_SHOWN = 20;
// Each state in words, and how much it matters.
const STATES = {
  live: ["Live", "fine"],
  waiting: ["Waiting for a reading", "doubt"],
  connecting: ["Connecting", "doubt"],
  silent: ["Silent", "bad"],
  faulty: ["Faulty", "bad"],
  no_twin: ["No such twin", "bad"],
  down: ["Down", "bad"],
};

const badge = ({ state }) => html("span", { class: `badge ${STATES[state][1]}` }, STATES[state][0]);
const ago = (age) => (age === null ? "none yet" : `${duration(Math.round(age))} ago`);

function counts(feed) {
  const outcomes = ["taken", "bad", "stale", "dropped"].filter((outcome) => feed[outcome] || outcome === "taken");
  return outcomes.map((outcome) => `${feed[outcome].toLocaleString("en")} ${outcome}`).join(", ");
}

/** One twin's feeds, with the newest value of each signal. */
export const feedLines = (feeds) => feeds.map((feed) =>
  html("div", { class: "feed" },
    html("p", { class: "row" }, badge(feed), html("span", {}, feed.source),
      html("span", { class: "soft" }, `last reading ${ago(feed.age)}; ${counts(feed)}`)),
    html("p", { class: "soft small" },
      Object.entries(feed.signals).map(([name, { value, address }]) => `${name} ${number(value, 4)} from ${address}`).join(" · ")),
    feed.problem && html("p", { class: "note bad" }, feed.problem),
    feed.last_skipped && html("p", { class: "soft small" }, `Last skipped, ${feed.last_skipped}`)));

/** All feeds on the first screen, those in trouble first. Without any, the card stays hidden. */
export async function watchFeeds(signal) {
  const card = byId("feeds");
  while (!signal.aborted) {
    try {
      const { feeds } = await api.get("feeds");
      card.hidden = !feeds.length;
      if (card.hidden) return;
      showAll(feeds);
      card.classList.remove("stale");
    } catch (error) {
      byId("feeds-count").textContent = error.message;
      card.classList.add("stale");
      if (error.code === "unauthorized") return;
    }
    await pause(MILLISECONDS_BETWEEN_LOOKS);
  }
}

function showAll(feeds) {
  const live = feeds.filter(({ state }) => state === "live");
  const shown = [...feeds.filter(({ state }) => state !== "live"), ...live].slice(0, MOST_SHOWN);
  const rest = feeds.length > shown.length ? `; the first ${shown.length} are shown` : "";
  byId("feeds-count").textContent = `${live.length} of ${feeds.length} live${rest}`;
  const list = byId("feeds-list");
  const focused = list.contains(document.activeElement) && document.activeElement.hash;
  fill(list, table(["Twin", "State", "Last reading", "Readings", "Source"], shown.map((feed) => [
    feed.model ? html("a", { href: `#model/${feed.model}/twin/${feed.twin}` }, feed.twin) : feed.twin,
    badge(feed), ago(feed.age), counts(feed), feed.problem ?? feed.source,
  ])));
  if (focused) [...list.querySelectorAll("a")].find(({ hash }) => hash === focused)?.focus();
}
