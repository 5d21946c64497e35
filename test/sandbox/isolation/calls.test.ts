import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openBrowser } from '../../support/browser.ts';
import { assertFields } from '../../support/fields.ts';
import { folder, ROOT, read } from '../../support/files.ts';
import { entry, har } from '../../support/har.ts';
import { inOwnNetwork, replayIsolated, shellApp } from '../../support/isolation.ts';
import { ask } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { run, wrap } from '../../support/processes.ts';

const ISOLATED = inOwnNetwork('python3', 'ruby', 'curl', 'chromium');
const mirror = (line) => ['--output-command', shellApp(line)];
const both = (old, next = old) => [
  '--baseline-command',
  shellApp(old),
  ...mirror(next),
  '--compare',
  '--fail-on-diff',
  '--compare-report',
  'report.json',
];
const listed = (process) =>
  process
    .events('destination')
    .map(({ kind, name, count, unanswered = 0 }) => `${kind} ${name} ${count} ${unanswered}`);

const CLIENTS = {
  Node: [
    'node',
    `fetch('https://pay.test/v1/charges', { method: 'POST' }).then((answer) => answer.text()).then(console.log);`,
  ],
  Python: [
    'python3',
    `import urllib.request\nprint(urllib.request.urlopen('https://pay.test/v1/charges', b'').read().decode())`,
  ],
  Ruby: [
    'ruby',
    `require 'net/http'\nputs Net::HTTP.post(URI('https://pay.test/v1/charges'), '', 'Content-Type' => 'a/b').body`,
  ],
};

for (const [language, [program, client]] of Object.entries(CLIENTS)) {
  test(`a client in ${language} trusts the recorded service, whatever proxy is set`, ISOLATED, async (t) => {
    const { printed } = await replayIsolated(t, mirror(`${program} client`), {
      files: { client },
      env: { https_proxy: 'http://proxy.test:3128' },
    });
    assert.deepEqual(printed, ['paid']);
  });
}

const MAILERS = {
  Python: [
    'python3',
    `import smtplib, ssl
context = ssl.create_default_context()
for port in (25, 465, 587, 2525):
    for tls in ('none', 'starttls', 'at once'):
        if tls == 'at once' and port != 465: continue
        client = smtplib.SMTP_SSL('mail.test', port, context=context) if tls == 'at once' else smtplib.SMTP('mail.test', port)
        if tls == 'starttls':
            client.starttls(context=context)
            client.login('any', 'thing')
        client.sendmail('shop@shop.test', ['ann@shop.test'], 'Subject: Hello\\n\\nThanks.')
        client.quit()`,
    ['465 3', '25 2', '587 2', '2525 2'],
  ],
  Ruby: [
    'ruby',
    `require 'net/smtp'
Net::SMTP.start('mail.test', 587, user: 'any', secret: 'thing', authtype: :login) { |smtp| smtp.send_message("Subject: Hello\\n\\nThanks.", 'shop@shop.test', 'ann@shop.test') }`,
    ['587 1'],
  ],
};

for (const [language, [program, client, counts]] of Object.entries(MAILERS)) {
  test(`mail from ${language} is taken on each port, with TLS and a login or without`, ISOLATED, async (t) => {
    const process = await replayIsolated(t, mirror(`${program} client`), { files: { client } });
    assert.deepEqual(
      [process.printed, listed(process).filter((line) => line.startsWith('mail'))],
      [[], counts.map((count) => `mail mail.test:${count} 0`)],
    );
  });
}

test('each host of the recording is answered, any other gets a 503, and all are listed', ISOLATED, async (t) => {
  const urls = [
    'http://rates.test/today',
    'https://rates.test/old',
    'https://rates.test/users/42',
    'https://127.0.0.5/',
    'http://pay.test/today',
  ];
  const process = await replayIsolated(
    t,
    mirror(`for url in ${urls.join(' ')}; do curl -sL -o /dev/null -w '%{http_code} %{url_effective}\\n' $url; done`),
  );
  assert.deepEqual(process.printed, [
    '200 http://rates.test/today',
    '200 https://rates.test/today',
    ...urls.slice(2).map((url) => `503 ${url}`),
  ]);
  assert.deepEqual(listed(process).slice(0, 3), [
    'call GET rates.test/today 2 0',
    'call GET rates.test/old 1 0',
    'call GET rates.test/users/:id 1 1',
  ]);
});

test(
  'a call is answered on any recorded port, with a new id in its path, and by its operation',
  ISOLATED,
  async (t) => {
    const table = (operation, text) =>
      entry('POST https://table.test/', { headers: { 'X-Amz-Target': `Tables.${operation}` }, content: { text } });
    const services = har([
      entry('GET http://search.test:9200/count', { content: { text: 'three' } }),
      entry('GET https://search.test:9443/count', { content: { text: 'four' } }),
      entry('GET https://files.test/photos/7', { content: { text: 'photo' } }),
      table('GetItem', 'read'),
      table('DeleteItem', 'deleted'),
    ]);
    const calls = [
      'http://search.test:9200/count',
      'https://search.test:9443/count',
      'https://files.test/photos/8',
      '-X POST -H X-Amz-Target:Tables.DeleteItem https://table.test/',
    ];
    const line = calls.map((call) => `curl -s ${call}; echo`).join('; ');
    const process = await replayIsolated(t, mirror(line), { files: { 'services.har': services } });
    assert.deepEqual(process.printed, ['three', 'four', 'photo', 'deleted']);
    assert.deepEqual(
      listed(process)
        .filter((each) => /^call .*(?:9200|table)/.test(each))
        .sort(),
      ['call GET search.test:9200/count 1 0', 'call POST table.test/ (Tables.DeleteItem) 1 0'],
    );
  },
);

test('a name has an address that is not private, and mail to any address is taken', ISOLATED, async (t) => {
  const client = `import ipaddress, smtplib, socket
print(ipaddress.ip_address(socket.gethostbyname('hooks.test')).is_global)
print(smtplib.SMTP('mail.test').sendmail('cron', ['root', 'ann.@shop_test'], 'Subject: Hello\\n\\nThanks.'))`;
  const { printed } = await replayIsolated(t, mirror('python3 client'), { files: { client } });
  assert.deepEqual(printed, ['True', '{}']);
});

test("mail that is handed to the machine's sendmail stays in, and is compared", ISOLATED, async (t) => {
  const bin = folder({ sendmail: '#!/bin/sh\necho escaped' });
  const mail = (bcc, text) => `To: Ann <ann@shop.test>,\n bob@shop.test\nBcc: ${bcc}@shop.test\n\n.\n${text}\n`;
  const smtp = 'HELO a\r\nMAIL FROM:<>\r\nRCPT TO:<cy@shop.test>\r\nDATA\r\n\r\nHi\r\n.\r\nQUIT\r\n';
  const speak = '{ read -r _ <greeted; cat smtp; } | sendmail -bs | { read -r _; echo >greeted; cat >/dev/null; }';
  const sends = (file) =>
    `sendmail -t -i <${file}; echo Hi | sendmail -f shop -- root; cd $(mktemp -d -p .); cp ../smtp .; mkfifo greeted; ${speak}`;
  const process = await replayIsolated(t, both(sends('old'), sends('next')), {
    files: { old: mail('dee', 'Thanks'), next: mail('eve', 'Sorry'), smtp },
    env: { PATH: `${bin}:${globalThis.process.env.PATH}` },
  });
  assert.doesNotMatch(process.stderr, /escaped/);
  assert.deepEqual(listed(process), ['mail localhost:25 3 0', 'mail localhost:25 3 0']);
  assert.deepEqual(findingsOf(process.report), ['mail recipients[] changed', 'mail text changed']);
});

test('a client that will not trust us is named, with the remedy', ISOLATED, async (t) => {
  const client = `import socket, ssl\nssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_socket(socket.create_connection(('pay.test', 443)), server_hostname='pay.test')`;
  const process = await replayIsolated(t, both('python3 client 2>/dev/null'), { files: { client } });
  assert.match(process.stderr, /kind=handshake name=pay\.test:443.*SSL_CERT_FILE.*2 TLS handshakes failed/s);
});

test(
  'garbage and a call over the limit are refused, later calls are answered, and the gate cannot pass',
  ISOLATED,
  async (t) => {
    const line = `for to in tcp/a.test/{80,443,25} udp/127.0.0.1/53; do head -c 3000 /dev/urandom > /dev/$to; done 2>/dev/null
    head -c 9000000 /dev/zero | curl -s -o /dev/null --data-binary @- http://big.test/; curl -s rates.test/today; echo`;
    const { printed, status, report } = await replayIsolated(t, both(line));
    assert.deepEqual(
      [printed, status, report.faults],
      [['1.08'], 1, ['the calls of next on 1 route were too many or too large to compare']],
    );
  },
);

const charge = (amount) =>
  `curl -s -o /dev/null -u key:made-up-secret "https://pay.test/v1/charges?key=made-up-secret" -d "amount=${amount}&user=$1&ref=$(cat /proc/sys/kernel/random/uuid)&at=$(date +%s%3N)"`;
const mail = (total) =>
  `printf 'Subject: Order\\n\\nYou paid ${total}. See http://localhost:%s/reset/%s\\n' $PORT $(od -An -N16 -tx8 /dev/urandom | tr -d ' ') | curl -s smtp://mail.test --mail-rcpt "ann@shop.test" -T -`;
const LATE_HOOK = `(sleep 0.5; curl -s -o /dev/null hooks.test/orders -d "user=$1") &`;
const paths = ['/ann', '/bob', '/cy'];

test('the same calls are no finding, with their own tokens, times and ports', ISOLATED, async (t) => {
  const { status, report } = await replayIsolated(t, both(`${charge(3900)}; ${mail(39)}; ${LATE_HOOK}`), { paths });
  assert.deepEqual([findingsOf(report), status], [[], 0]);
  assertFields(report, { compared: 3, different: 0, calls: { compared: 9, different: 0 } });
  assertFields(report.coverage, { exchanges: { covered: 3, total: 3 }, routes: { covered: 3, total: 3 } });
});

test(
  'a changed, a missing and an added call fail the gate, show in each report, and can be accepted',
  ISOLATED,
  async (t) => {
    const flags = both(`${charge(3900)}; ${mail(39)}; ${LATE_HOOK}`, `${charge(4900)}; ${mail(49)}; ${mail(39)}`);
    const formats = ['html', 'md', 'xml'];
    const { status, report, cwd, stderr } = await replayIsolated(
      t,
      [...flags, ...formats.flatMap((end) => ['--compare-report', `report.${end}`])],
      { paths },
    );
    assert.deepEqual(
      [findingsOf(report).sort(), status],
      [
        [
          'call POST hooks.test/orders (call) missing',
          'call POST pay.test/v1/charges amount changed',
          'mail (mail) added',
        ],
        1,
      ],
    );
    assert.match(stderr, /0 of 3 exchanges and 9 of 12 calls differ/);
    for (const text of ['json', ...formats].map((end) => read(cwd, `report.${end}`))) {
      assert.match(text, /mail\.test:25/);
      assert.doesNotMatch(text + stderr, /made-up-secret|reset\/[\da-f]{32}/);
    }
    const page = await (await openBrowser(t)).newPage();
    await page.goto(`file://${cwd}/report.html`);
    await page.getByText('Called or looked up').click();
    await page.getByText('3 calls, 3 with no recorded answer').first().waitFor();

    const files = { 'accepted.json': JSON.stringify(report) };
    assert.equal(
      (await replayIsolated(t, [...flags, '--compare-accept', 'accepted.json'], { paths, files })).status,
      0,
    );
  },
);

test('the page counts a doubled call, marks a new host, and shows a mail as a mail', ISOLATED, async (t) => {
  const next = `${charge(3900)}; ${charge(3900)}; ${mail(49)}; curl -s tracker.test/hit`;
  const flags = [...both(`${charge(3900)}; ${mail(39)}`, next), '--compare-report', 'report.html'];
  const { cwd } = await replayIsolated(t, flags);
  const page = await (await openBrowser(t)).newPage();
  await page.goto(`file://${cwd}/report.html`);
  const card = (text) => page.locator('.finding', { hasText: text });
  assert.match(
    await card('pay.test').innerText(),
    /^added\s*\(call\).*The baseline made this call once, and the mirror did twice\./s,
  );
  assert.match(await card('tracker.test').innerText(), /new host.*never made this call/s);
  await card('You paid').locator('summary').click();
  assert.match(
    await card('You paid').locator('.answers .copy pre').innerText(),
    /^Envelope to: ann@shop.test\nSubject: Order\n\nYou paid 49\./,
  );

  const ignored = await replayIsolated(t, [...flags, '--compare-ignore', 'call GET tracker.test/hit | (call)']);
  assert.deepEqual(findingsOf(ignored.report).sort(), [
    'call POST pay.test/v1/charges (call) added',
    'mail text changed',
  ]);
});

test('live, calls are listed as they come, with or without comparing', ISOLATED, async (t) => {
  const { port, wrapper } = await wrap(t, ['--isolate', '--admin', 0, ...mirror('curl -s pay.test/a')]);
  await ask(port);
  const { destinations } = await wrapper.counted((output) => output.destinations.length === 2);
  assert.deepEqual(destinations[0], { kind: 'call', name: 'GET pay.test/a', count: 1, unanswered: 1 });
  const page = await (await openBrowser(t)).newPage();
  await page.goto(`http://127.0.0.1:${await wrapper.port('admin')}/`);
  await page.getByText('GET pay.test/a').waitFor();
});

test('the example finds its changed charge', ISOLATED, async (t) => {
  const example = await run(t, `${ROOT}/examples/isolate/run`, []);
  assert.deepEqual(
    [example.events('finding').map(({ route, path, baseline, copy }) => [route, path, baseline, copy]), example.status],
    [[['call POST pay.test/v1/charges', 'amount', '"3900"', '"4900"']], 1],
  );
});
