/**
 * The solutions of the passport variables of the box that this instance serves.
 * @type {Map<string, string>}
 */
export const variables = new Map();
