// The `pipe` binding: records as events, and commands as sources and verbs. afb-pipe(7) is its manual.
import { setMaxListeners } from "node:events";
import { defineBinding } from "../../core/binder/types.js";
import { Channels } from "./channels.js";
import { CommandVerb } from "./command-verb.js";
import { readSettings } from "./settings.js";
import { readStdin, supervise } from "./sources.js";
import { channelVerbs, feedsOf } from "./verbs.js";

export default defineBinding({
  setup(binding) {
    const settings = readSettings(binding.settings, (text) => binding.log.warning(text));
    const commands = settings.verbs.map((verb) => new CommandVerb(verb));
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    let sources: Promise<void>[] = [];
    const api = binding.createApi({
      api: settings.api,
      info: "Records as events",
      feeds: () => feedsOf(channels),
      init() {
        if (settings.stdin) readStdin(api, channels);
        sources = settings.sources.map((source) => supervise(source, channels, api.log, stopping.signal));
      },
      exit() {
        stopping.abort();
        return Promise.all([...sources, ...commands.map((command) => command.stop())]);
      },
    });
    const channels: Channels = new Channels(api, settings.maxNames);
    for (const [name, verb] of Object.entries(channelVerbs(channels))) api.addVerb(name, verb);
    for (const command of commands) api.addVerb(command.settings.name, command.definition);
  },
});
