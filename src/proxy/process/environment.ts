export type Environment = Readonly<Record<string, string | undefined>>;

// The launcher moves Node's settings and DEBUG here, so that they reach the app and do not act on us.
const SET_ASIDE = 'TRAFFIC_DUPLICATOR_APP_';
// Names a variable that the launcher has set for us alone.
const ADDED = 'TRAFFIC_DUPLICATOR_ADDED';

/** The environment as the user set it, before the launcher's changes. */
export function userEnvironment(): Environment {
  const entries = Object.entries(process.env).filter(([name]) => name !== ADDED && name !== process.env[ADDED]);
  return Object.fromEntries(
    entries.map(([name, value]) => [name.replace(new RegExp(`^${SET_ASIDE}(?=NODE_|DEBUG$)`), ''), value]),
  );
}
