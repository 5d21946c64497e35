import type { Config } from './config.ts';
import { isFollowed } from './config.ts';
import type { SettingName, Settings } from './options/table.ts';
import { dashed, OPTIONS } from './options/table.ts';

/** What it means for a mirror that its sessions are followed. */
export function writesSucceed({ isolate }: Settings): string {
  const needs = isolate ? 'its own database' : 'its own database, and no way to send mail or take payments';
  return `logins and writes succeed on the mirror. It needs ${needs}`;
}

const CREDENTIAL = /^(?:cookie|authorization)$/;

/** The options that defeat --follow-sessions. */
export function findSessionWarnings({ outputs, entries: all }: Config): string[] {
  const warnings = outputs.flatMap((output) => {
    const { settings, entries, destination } = output;
    const at = (name: SettingName, text: string, isThisOne: (value: unknown) => boolean = () => true): string[] => {
      const entry = entries.findLast(
        (candidate) => candidate.name === name && candidate.value !== false && isThisOne(candidate.value),
      );
      return entry ? [`${entry.where}: ${dashed(OPTIONS[name].flag)} ${text}.`] : [];
    };
    const isSecret = (name: unknown): boolean =>
      /^(?:pass(?:word|wd|phrase)?|pwd|pin|otp|client_secret|username|login|email)$/.test(String(name));
    if (destination.kind === 'redis' && settings.followSessions && !settings.trackResponse)
      return at('followSessions', 'belongs on the Redis worker. Here, add --track-response');
    if (!isFollowed(output)) return [];
    const { allowMethods, allowUrls, disallowUrls, setHeaders } = settings;
    const logins = ['/login', '/sign_in', '/signin', '/session'];
    const setsCredential = (value: unknown): boolean =>
      setHeaders.some((field) => field === value && CREDENTIAL.test(field.key));
    return [
      ...at(
        'redactFields',
        'keeps users from logging in on the mirror, so their sessions cannot be followed',
        isSecret,
      ),
      ...(allowMethods.includes('POST')
        ? []
        : at('allowMethods', 'leaves out POST, so nobody can log in on the mirror, and no session can be followed')),
      ...(disallowUrls.some((pattern) => logins.some((path) => pattern.test(path)))
        ? at('disallowUrls', 'seems to leave out the login, without which no session can be followed')
        : []),
      ...(allowUrls.some((pattern) => logins.some((path) => pattern.test(path)))
        ? []
        : at('allowUrls', 'must let the login through, or no session can be followed')),
      ...at(
        'splitOutput',
        'spreads a session over several outputs, and none of them can follow it. Give each a share, as in URL|50%',
      ),
      ...at(
        'httpRedirects',
        "follows redirects before the mirror's cookies are kept, so logins fail",
        (value) => value !== 0,
      ),
      ...at('removeHeaders', "takes the user's credential out of every copy", (key) => CREDENTIAL.test(String(key))),
      ...at('setHeaders', "replaces the mirror's own credential in every copy", setsCredential),
    ];
  });
  const flag = all.find(({ name, value }) => name === 'followSessions' && value);
  const isIdle = flag && warnings.length === 0 && !outputs.some(isFollowed);
  return [
    ...new Set(warnings),
    ...(isIdle ? [`${flag.where}: --follow-sessions has no --output-http to follow.`] : []),
  ];
}
