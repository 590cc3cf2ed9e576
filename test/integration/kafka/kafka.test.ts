// One file as vitest sees it, so that the broker starts once. The outages come last.
import "./tables.js";
import "./offsets.js";
import "./json.js";
import "./avro.js";
import "./malformed.js";
import "./security.js";
import "./lag.js";
import "./outages.js";
