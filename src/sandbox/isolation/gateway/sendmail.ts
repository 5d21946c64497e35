// A local sendmail hands mail to a daemon outside, through files. This one stands in its place, and speaks SMTP to us.

import fs from 'node:fs';
import path from 'node:path';
import { SHELL } from '../../../proxy/process/shell.ts';

/** `-t` takes the recipients from the headers, and with `-bs` the caller speaks SMTP itself. */
export const SENDMAIL = String.raw`#!${SHELL}
set -f
export LC_ALL=C
exec 3<>/dev/tcp/127.0.0.1/25 || exit
while getopts :b:f:o:r:tB:C:F:N:O:R:V: option; do
  [[ $option == t ]] && readsHeaders=1
  if [[ $option$OPTARG == bs ]]; then
    cat <&0 >&3 &
    exec cat <&3
  fi
done
shift $((OPTIND - 1))
mail=$(sed 's/\r$//')
if [[ $readsHeaders ]]; then
  headers=$(sed '/^$/q' <<<"$mail" | sed -z 's/\n[ \t]/ /g')
  set -- "$@" $(grep -iE '^(to|cc|bcc):' <<<"$headers" | grep -oE '[^ <>,;:"]+@[^ <>,;:"]+')
fi
accepted() { read -r answer <&3 && [[ $answer == [23]* ]]; }
say() { printf '%s\r\n' "$1" >&3 && accepted || exit; }
accepted
say 'HELO localhost'
say 'MAIL FROM:<>'
for recipient; do say "RCPT TO:<$recipient>"; done
say DATA
sed 's/^\./../; s/$/\r/' <<<"$mail" >&3
say .
`;

/** The machine's own. BusyBox's is a link to all its other programs too, and speaks SMTP as it is. */
export function sendmailPaths(): string[] {
  const folders = ['/usr/sbin', '/usr/lib', ...(process.env.PATH ?? '').split(path.delimiter)];
  const found = folders.map((folder) => path.resolve(folder, 'sendmail')).filter((file) => fs.existsSync(file));
  const files = new Set(found.map((file) => fs.realpathSync(file)));
  return [...files].filter((file) => fs.statSync(file).isFile() && !file.endsWith('busybox'));
}
