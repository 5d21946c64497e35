/** When the two sides handled an exchange, in milliseconds since 1970. */
export interface RequestTimes {
  readonly old: number;
  readonly oldEnd: number;
  readonly copy: number;
  readonly copyEnd: number;
  /** When the first exchange of this run reached the app. */
  readonly runStart: number;
}
