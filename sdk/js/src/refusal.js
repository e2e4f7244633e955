/** An error whose message is the whole reason, with no name or place added. */
export class Refusal extends Error {
  /**
   * @param {string} reason
   * @param {{ blame?: "a" | "b" }} [options]
   */
  constructor(reason, { blame = "b" } = {}) {
    super(reason);
    if (blame !== "a" && blame !== "b") {
      throw new TypeError('`blame` must be "a" or "b"');
    }
    this.name = "Refusal";
    this.blame = blame;
  }
}
