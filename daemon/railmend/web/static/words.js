// Times and figures, as people read them.

const two = (number) => String(number).padStart(2, "0");

/** HH:MM:SS, whose hours go on past 24. */
export const formatTime = (seconds) =>
  [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, Math.floor(seconds) % 60].map(two).join(":");

/** +M:SS, or nothing for a train on time. */
export function formatDelay(seconds) {
  const size = Math.abs(seconds);
  return seconds ? `${seconds < 0 ? "−" : "+"}${Math.floor(size / 60)}:${two(size % 60)}` : "";
}

export const formatCost = (cost) => String(Number(cost.toFixed(2)));

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
