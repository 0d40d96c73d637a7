// The part of an axis that is in view.

export class Range {
  /** The view stays within `limits`, and is never narrower than `least`. */
  constructor(limits, least, [first, last] = limits) {
    this.limits = limits;
    this.least = least;
    this.show(first, last);
  }

  get size() {
    return this.ends[1] - this.ends[0];
  }

  show(first, last) {
    const [low, high] = this.limits;
    const size = Math.min(Math.max(last - first, this.least), high - low);
    const start = Math.max(low, Math.min(first, high - size));
    this.ends = [start, start + size];
  }

  pan(by) {
    this.show(this.ends[0] + by, this.ends[1] + by);
  }

  /** `factor` above 1 shows more. The value `about` stays where it is. */
  zoom(factor, about = this.ends[0] + this.size / 2) {
    const size = Math.min(Math.max(this.size * factor, this.least), this.limits[1] - this.limits[0]);
    const first = about - ((about - this.ends[0]) * size) / this.size;
    this.show(first, first + size);
  }

  /** Put the value this far across the view, as a share of it. */
  place(value, share) {
    this.pan(value - share * this.size - this.ends[0]);
  }

  /** Whether the value lies between two shares of the view. */
  has(value, from = 0, to = 1) {
    return this.ends[0] + from * this.size <= value && value <= this.ends[0] + to * this.size;
  }
}
