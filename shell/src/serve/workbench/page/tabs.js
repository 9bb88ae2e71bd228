// The row of tabs. Arrow keys move among them, and Tab moves on to the view.
import { byId } from "./dom.js";

export class Tabs {
  /** The id of the view that is shown. */
  current = "";
  /** The id of the view that the user last chose, if any. */
  chosen = "";
  #tabs = [...byId("tabs").querySelectorAll("button")];

  /** @param {() => void} onChoice called when the user has chosen a tab */
  constructor(onChoice) {
    this.#tabs.forEach((tab, place) => {
      tab.addEventListener("click", () => {
        this.show(String(tab.getAttribute("aria-controls")));
        this.chosen = this.current;
        onChoice();
      });
      tab.addEventListener("keydown", ({ key }) => {
        if (key !== "ArrowLeft" && key !== "ArrowRight") return;
        const next = this.#tabs.at((place + (key === "ArrowLeft" ? -1 : 1)) % this.#tabs.length);
        next?.focus();
        next?.click();
      });
    });
    this.show("table");
  }

  /** @param {string} view */
  show(view) {
    this.current = view;
    for (const tab of this.#tabs) {
      const own = String(tab.getAttribute("aria-controls"));
      tab.setAttribute("aria-selected", String(own === view));
      tab.tabIndex = own === view ? 0 : -1;
      byId(own).hidden = own !== view;
    }
  }
}
