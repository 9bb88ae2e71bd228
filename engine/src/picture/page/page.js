// Starts the picture in `page.html`.
import { byId } from "./dom.js";
import { Picture } from "./picture.js";

/** @type {import("./picture.js").Answer} */
const answer = JSON.parse(byId("answer").textContent ?? "");
byId("statement").textContent = answer.statement;
new Picture(byId("picture")).show(answer);
