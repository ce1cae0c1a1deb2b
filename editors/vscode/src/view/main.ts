import type { ToView } from "../protocol.ts";
import { Page } from "./page.ts";

const host = acquireVsCodeApi();
const page = new Page((message) => {
  host.postMessage(message);
});
window.addEventListener("message", (event: MessageEvent<ToView>) => {
  page.receive(event.data);
});
host.postMessage({ type: "ready" });
