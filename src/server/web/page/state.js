// What the server says of itself, which docs/web-api.md describes.

/**
 * @typedef {{title: string, artist: string, album: string, duration_ms: number}} Track
 * @typedef {object} Group
 * @property {string} id
 * @property {string} name
 * @property {string[]} player_ids
 * @property {boolean} target
 * @property {string} state
 * @property {string} silence_reason
 * @property {boolean} moving
 * @property {number} current
 * @property {number} place
 * @property {Track} track
 * @property {number} position_ms
 * @property {string} live_input
 * @property {number} queue_length
 * @property {number} queue_edits
 * @property {boolean} can_undo
 * @property {string} repeat
 * @property {boolean} shuffle
 * @property {number} crossfade_ms
 * @property {number | null} volume
 * @property {boolean} muted
 */

/**
 * @typedef {object} Player
 * @property {string} id
 * @property {string} name
 * @property {string} trust
 * @property {string} state
 * @property {string} problem
 * @property {string} address
 * @property {string} group_id
 * @property {string} format
 * @property {string[]} pair_methods
 * @property {string} pairing
 * @property {string} pairing_note
 * @property {number} volume
 * @property {number} buffered_ms
 */

/**
 * @typedef {{name: string, state: string, problem: string, group_ids: string[], takes_over_ids: string[]}} LiveInput
 * @typedef {object} State
 * @property {string} name
 * @property {string[]} problems
 * @property {Group[]} groups
 * @property {Player[]} players
 * @property {LiveInput[]} live_inputs
 * @property {string[]} stations
 * @property {{scanning: boolean, scanned: number, scans: number, tracks: number, left_out: number}} library
 */

/**
 * The name of a group or a player, followed by an id if another of `all` has the same name.
 * @param {Group | Player} one @param {(Group | Player)[]} all
 */
function labelOf(one, all) {
  const name = one.name.toLowerCase();
  if (!all.some((other) => other.id !== one.id && other.name.toLowerCase() === name))
    return one.name;
  if (!("player_ids" in one)) return `${one.name} (${one.id.slice(0, 8)})`;
  // The id of a room's own group is long. As in sendspinctl, a player's stands for it.
  const member = one.id.startsWith("room_") && one.player_ids[0]?.slice(0, 8);
  return `${one.name} (${member || one.id})`;
}

/**
 * The same state, with names that tell namesakes apart. They are only for showing.
 * @param {State} state @returns {State}
 */
export function withDistinctNames(state) {
  const { groups, players } = state;
  return {
    ...state,
    groups: groups.map((one) => ({ ...one, name: labelOf(one, groups) })),
    players: players.map((one) => ({ ...one, name: labelOf(one, players) })),
  };
}
