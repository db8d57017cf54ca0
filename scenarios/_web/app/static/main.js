// The three tabs, and what passes between them.

import { fill } from "./dom.js";
import { FitTab } from "./fit.js";
import { PlanTab } from "./plan.js";
import { SimulateTab } from "./simulate.js";

const fit = new FitTab();
const simulate = new SimulateTab();
const tabs = { fit, simulate, plan: new PlanTab(fit, simulate) };
const current = () =>
  Object.hasOwn(tabs, location.hash.slice(1)) ? location.hash.slice(1) : "fit";

function show() {
  for (const [name, tab] of Object.entries(tabs)) {
    tab.element.hidden = name !== current();
    document.querySelector(`nav a[href="#${name}"]`).ariaCurrent =
      name === current() ? "page" : null;
    tab.shown?.(name === current());
  }
  scrollTo(0, 0);
}

fill(
  document.querySelector("main"),
  Object.values(tabs).map((tab) => tab.element),
);
addEventListener("hashchange", show);
show();

// A file may be dropped anywhere. Left to the browser, it would replace the page.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const name = /\.toml(\.txt)?$/i.test(files[0].name) ? "simulate" : "fit";
  location.hash = name;
  tabs[name].take(files);
});

addEventListener("beforeunload", (event) => {
  if (Object.values(tabs).some((tab) => tab.holdsWork)) event.preventDefault();
});
