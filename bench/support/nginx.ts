import { type Bench, freePort, listening, type Server } from './processes.ts';

const JSON_ITEMS = Array.from({ length: 25 }, (_, id) => ({
  id,
  name: `Item number ${id}`,
  price: 100 + id,
  tags: ['new', 'sale'],
  stock: 12,
}));

async function startNginx(bench: Bench, upstreams: string, locations: string): Promise<Server> {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${bench.folder}/${name}${port};`,
  );
  // With no master, the one process is the one worker.
  const file = bench.write(
    `nginx-${port}.conf`,
    `daemon off; master_process off; pid ${bench.folder}/${port}.pid; error_log /dev/null; worker_rlimit_nofile 16384;
    events { worker_connections 16000; }
    http {
      access_log off; keepalive_requests 100000000; client_max_body_size 0; client_body_buffer_size 2m; ${temporary.join(' ')}
      proxy_http_version 1.1; proxy_set_header Connection ""; proxy_buffers 32 8k; proxy_read_timeout 5s;
      ${upstreams}
      server { listen 127.0.0.1:${port} backlog=4096; ${locations} }
    }`,
  );
  const running = bench.run('nginx', ['-e', '/dev/null', '-c', file]);
  await listening(port, running);
  return { port, running };
}

/** Serves as the app, and as the mirror's target. */
export function startOrigin(bench: Bench): Promise<Server> {
  bench.write('large', Buffer.alloc(100 * 1024, 'x'));
  return startNginx(
    bench,
    '',
    `location / { return 200 "ok"; }
    location = /large { root ${bench.folder}; }
    location = /json { default_type application/json; return 200 '${JSON.stringify({ items: JSON_ITEMS })}'; }
    location = /status { stub_status; }`,
  );
}

export function startNginxMirror(bench: Bench, appPort: number, mirrorPort: number): Promise<Server> {
  const upstream = (name: string, port: number): string =>
    `upstream ${name} { server 127.0.0.1:${port}; keepalive 128; keepalive_requests 100000000; }`;
  return startNginx(
    bench,
    upstream('app', appPort) + upstream('copy', mirrorPort),
    'location / { mirror /mirror; proxy_pass http://app; } location = /mirror { internal; proxy_pass http://copy$request_uri; }',
  );
}

/** By the server's own count, this question included. */
export async function requestsServed({ port }: Server): Promise<number> {
  const status = await (await fetch(`http://127.0.0.1:${port}/status`)).text();
  return Number(/\d+ \d+ (\d+)/.exec(status)?.[1]);
}

export function urlOf({ port }: Server): string {
  return `http://127.0.0.1:${port}`;
}
