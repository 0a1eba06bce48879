export { run } from "../afb-client/main.js";
