// Sessions and levels of assurance: `action` is refused until `login` has succeeded.
//   afb-binder --binding examples/login.ts
import { defineBinding, VerbError } from "afb-toolkit";

export default defineBinding({
  api: "tuto-2",
  info: "Logs users in and out",
  verbs: {
    login: {
      info: 'Logs in; the password is "please"',
      sample: { user: "ada", password: "please" },
      run({ api, args, session }) {
        const { user, password } = args ?? {};
        if (typeof user !== "string" || typeof password !== "string") {
          throw new VerbError("bad-request", "give a user and a password");
        }
        if (session.loa > 0) throw new VerbError("bad-state", "log out first");
        if (password !== "please") throw new VerbError("unauthorized", "wrong password");
        session.data = user;
        session.loa = 1;
        api.event("login").push(user);
      },
    },
    action: {
      info: "Echoes its argument; {subscribe: true} or false follows the logins and logouts",
      auth: { loa: 1 },
      run(request) {
        const wanted = request.args?.subscribe;
        for (const event of wanted === undefined ? [] : ["login", "logout"]) {
          if (wanted) request.subscribe(event);
          else request.unsubscribe(event);
        }
        return request.args;
      },
    },
    logout: {
      info: "Logs out",
      auth: { loa: 1 },
      close: true,
      run: ({ api, session }) => void api.event("logout").push(session.data),
    },
  },
});
