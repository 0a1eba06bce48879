export { run } from "../afb-binder/main.js";
