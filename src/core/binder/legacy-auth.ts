// The `auth` API that clients of afb-daemon use to trade the initial token for their own.
import type { BinderRequest } from "./request.js";
import type { ApiDefinition } from "./types.js";

const auth = { token: true } as const;

export const legacyAuthApi: ApiDefinition = {
  api: "auth",
  info: "Tokens of the afb-daemon dialect",
  verbs: {
    connect: {
      info: "Trades the initial token for one of this session",
      auth,
      refresh: true,
      run: () => ({ token: "A New Token and Session Context Was Created" }),
    },
    check: { info: "Checks the token", auth, run: () => ({ isvalid: true }) },
    refresh: {
      info: "Replaces the token",
      auth,
      refresh: true,
      run: () => ({ token: "Token was refreshed" }),
    },
    logout: {
      info: "Closes the session in every API",
      auth,
      run(request) {
        (request as BinderRequest).caller.session.close();
        return { info: "Token and all resources are released" };
      },
    },
  },
};
