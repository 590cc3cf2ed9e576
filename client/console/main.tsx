import { render } from "preact";
import { App } from "./app.js";
import { followAddress } from "./state/address.js";
import { keepLinked } from "./state/link.js";
import { applyTheme } from "./state/preferences.js";

applyTheme();
followAddress();
void keepLinked();
render(<App />, document.body);
