// The figures of the plan in force.

import { byId } from "../dom.js";
import { formatCost } from "../words.js";

export function showStatus(status, seconds) {
  const unproven = status.searching ? "Feasible, searching" : "Feasible";
  const figures = {
    verdict: status.status === "optimal" ? "Optimal" : unproven,
    version: status.version ? `version ${status.version}` : "as published",
    clock: status.clock,
    cost: formatCost(status.cost),
    bound: formatCost(status.bound),
    seconds: seconds === null ? "–" : `${seconds.toFixed(2)} s`,
  };
  for (const [id, text] of Object.entries(figures)) byId(id).textContent = text;
  byId("verdict").className = status.status;
}
