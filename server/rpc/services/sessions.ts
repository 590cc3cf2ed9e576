import { SessionService } from "../../../proto/gen/transept/v1/sessions_pb.js";
import { implement } from "../route.js";

export const SESSION_ROUTES = implement(SessionService, {
  async openSession({ lostHandles, lostNames }, { sessions }) {
    const { id, lost } = sessions.open();
    for (const handle of lostHandles) lost.handles.add(handle);
    for (const name of lostNames) lost.names.add(name);
    return { session: id, leaseMillis: sessions.leaseMillis, serverId: sessions.serverId };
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
