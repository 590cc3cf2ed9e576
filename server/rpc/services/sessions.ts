import { SessionService } from "../../../proto/gen/transept/v1/sessions_pb.js";
import { implement } from "../route.js";

export const SESSION_ROUTES = implement(SessionService, {
  async openSession(_, { sessions }) {
    return { session: sessions.open().id, leaseMillis: sessions.leaseMillis };
  },

  async keepAlive(_, { workspace }) {
    workspace.requireSession();
    return {};
  },

  async release({ handles }, { workspace }) {
    const session = workspace.requireSession();
    for (const handle of handles) session.release(handle);
    return {};
  },

  async closeSession(_, { sessions, workspace }) {
    sessions.close(workspace.requireSession());
    return {};
  },
});
