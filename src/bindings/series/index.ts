// The `series` binding: the verbs of the redis-tsdb binding, and a recorder of events, on either store.
import { resolve } from "node:path";
import { type ApiDefinition, defineBinding } from "../../core/binder/types.js";
import { openStore } from "../../core/series/open.js";
import { CLASS_VERBS } from "./class-verbs.js";
import { Clock } from "./clock.js";
import { historyVerb } from "./history.js";
import { READ_VERBS } from "./read-verbs.js";
import { EventRecording } from "./recording.js";
import { bindVerbs, type Service } from "./service.js";
import { readSettings, type Settings } from "./settings.js";
import { WRITE_VERBS } from "./write-verbs.js";

const DEFAULT_FILE = "series.db";

function defineApi({ api: name, db, sync, retention, record }: Settings): ApiDefinition {
  let service: Service;
  let recording: EventRecording;
  let pings = 0;
  const verbs = {
    ...WRITE_VERBS,
    ...READ_VERBS,
    ...CLASS_VERBS,
    history: historyVerb(() => recording.commit()),
  };
  return {
    api: name,
    info: "Stores and queries time series",
    verbs: {
      ping: { info: "Counts its calls", run: () => ++pings },
      ...bindVerbs(verbs, () => service),
    },
    // Before any API starts, so that no event passes while the store is being opened.
    async preinit(api) {
      if (db === undefined) api.log.announce(`no "db" is set; storing in ${resolve(DEFAULT_FILE)}`);
      const onNotice = (message: string): void => api.log.announce(message);
      const store = await openStore(db ?? DEFAULT_FILE, { sync, waitForServer: true, onNotice });
      service = { store, clock: new Clock(), retention };
      recording = new EventRecording(api, store, record);
    },
    init: () => recording.start(),
    async exit() {
      await recording?.stop();
      await service?.store.close();
    },
  };
}

export default defineBinding({
  setup(binding) {
    binding.createApi(defineApi(readSettings(binding)));
  },
});
