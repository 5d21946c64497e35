import { messageOf } from '../../core/errors.ts';
import { countdown, pause } from '../../core/helpers/time.ts';
import { LIMITS, LONGEST_TIMER_MS, SECOND } from '../../core/limits.ts';
import { canListen, isEveryAddress, LOOPBACK_HOSTS } from '../../core/net/listen.ts';
import type { Endpoint } from '../../core/net/probe.ts';
import type { Log } from '../../core/observe/log.ts';
import type { DialTarget } from '../tee/dial.ts';
import type { Listener } from '../tee/listener.ts';
import { type AppAddress, type AppLocation, areFree, locateApp, NOWHERE } from './locate-app.ts';
import type { Stop } from './stop.ts';

export interface PublicPortOptions {
  readonly port: number;
  /** One host, or every address whatever the app does. By default, the app's own addresses. */
  readonly opensOn: { readonly host: string | undefined } | undefined;
  readonly app: AppAddress;
  readonly makeListener: (app: DialTarget) => Listener;
  readonly stop: Stop;
  readonly log: Log;
}

// Linux takes some milliseconds to list its sockets. A client that the app refuses brings the next look forward.
const STEADY_LOOK_MS = 5 * SECOND;
const CHANGING_LOOK_MS = 200;
const STOPPING_LOOK_MS = 50;
const STOPPING_BIND_MS = 1;

/** PORT. It is open where the app's own port is, and for as long. */
export class PublicPort implements DialTarget {
  readonly listener: Listener;
  readonly #options: PublicPortOptions;
  /** Where the app was last seen. */
  #location: AppLocation;
  #goneSince: number | undefined;
  #changedAt: number = performance.now();
  /** The app's endpoints, as text, that PORT has been opened for. */
  #openFor: string | undefined;
  #rest = new AbortController();
  #following: Promise<void> | undefined;
  #isClosed = false;

  constructor(location: AppLocation, options: PublicPortOptions) {
    this.#location = location;
    this.#options = options;
    this.listener = options.makeListener(this);
  }

  get endpoints(): readonly Endpoint[] {
    return this.#location.endpoints;
  }

  /** An app that stops listening at a stop will not be back, and a balancer should learn that at once. */
  get restartMs(): number {
    return this.#options.stop.signal.aborted ? 0 : LIMITS.appRestartMs;
  }

  get hasJustSeenApp(): boolean {
    return this.#isOpen && (this.#goneSince === undefined || performance.now() - this.#goneSince < LIMITS.ownSignalMs);
  }

  get #isOpen(): boolean {
    return this.listener.hosts.length > 0;
  }

  onRefused(): void {
    if (this.#goneSince === undefined) this.#rest.abort();
  }

  /** Opens it, or throws. From then on it follows the app. */
  async open(): Promise<void> {
    await this.#listenAsAppDoes();
    void this.#options.stop.requested.then(() => this.#rest.abort());
    this.#following = this.#follow();
  }

  /** For after a stop. Resolves once the app no longer listens, or no client has come for so long that none will. */
  async whenUnneeded(): Promise<void> {
    const { listener } = this;
    let [accepted, quietLeft] = [listener.accepted, countdown(LIMITS.sidecarQuietMs)];
    while (this.#isOpen && quietLeft() > 0) {
      await pause(STOPPING_LOOK_MS);
      if (listener.hasClients || listener.accepted > accepted)
        [accepted, quietLeft] = [listener.accepted, countdown(LIMITS.sidecarQuietMs)];
    }
  }

  /** For good. The connections stay. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#rest.abort();
    await this.#following;
    this.listener.stopAccepting();
  }

  async #follow(): Promise<void> {
    const { log } = this.#options;
    while (!this.#isClosed) {
      const location = await this.#nextLook();
      if (location?.endpoints.length === 0) this.#appIsGone();
      else if (location)
        await this.#appIsAt(location).catch((error) => log.once('reopen', 'error', { message: messageOf(error) }));
    }
  }

  async #nextLook(): Promise<AppLocation | undefined> {
    const { app, stop } = this.#options;
    const { signal } = this.#rest;
    // A client whom we accept after the app has closed is lost. Had it been refused, its balancer would try another server.
    while (stop.signal.aborted && this.#isOpen && this.#location.isListed && !signal.aborted) {
      if (await areFree(this.endpoints)) return NOWHERE;
      await pause(STOPPING_BIND_MS, signal);
    }
    await pause(this.#restMs(), signal);
    this.#rest = new AbortController();
    return locateApp(app);
  }

  #restMs(): number {
    if (this.#options.stop.signal.aborted && this.#isOpen) return STOPPING_LOOK_MS;
    if (this.#goneSince !== undefined || this.#openFor === undefined) return CHANGING_LOOK_MS;
    // The app would see each look, so we wait until it refuses a client.
    if (!this.#location.isListed) return LONGEST_TIMER_MS;
    // A server that has just opened one address may open more.
    return Math.min(STEADY_LOOK_MS, Math.max(CHANGING_LOOK_MS, performance.now() - this.#changedAt));
  }

  #appIsGone(): void {
    const { port, stop, log } = this.#options;
    this.#goneSince ??= performance.now();
    if (!this.#isOpen || performance.now() - this.#goneSince < this.restartMs) return;
    this.listener.stopAccepting();
    this.#openFor = undefined;
    if (!stop.signal.aborted) log.event('closed', { port, message: 'the app has stopped listening' });
  }

  async #appIsAt(location: AppLocation): Promise<void> {
    const { port, log } = this.#options;
    const wasOpen = this.#isOpen;
    if (this.#goneSince !== undefined) this.#changedAt = performance.now();
    this.#goneSince = undefined;
    this.#location = location;
    await this.#listenAsAppDoes();
    if (!wasOpen) log.event('reopened', { port, message: 'the app listens again' });
  }

  async #listenAsAppDoes(): Promise<void> {
    const endpoints = JSON.stringify(this.endpoints);
    if (endpoints === this.#openFor) return;
    this.#openFor = undefined;
    const { listener } = this;
    const wanted = await this.#wantedHosts();
    listener.stopAccepting(listener.hosts.filter((host) => !wanted.includes(host)));
    for (const host of wanted)
      if (!listener.hosts.includes(host)) await listener.listen({ host, port: this.#options.port });
    this.#openFor = endpoints;
  }

  /** Undefined is every address. */
  async #wantedHosts(): Promise<(string | undefined)[]> {
    const { opensOn } = this.#options;
    if (opensOn) return [opensOn.host];
    const own = this.endpoints.map((endpoint) => ('path' in endpoint ? '::' : endpoint.host));
    if (own.some(isEveryAddress)) return [undefined];
    // Clients disagree on which of the two `localhost` is.
    const hosts = [...new Set(own.flatMap((host) => (LOOPBACK_HOSTS.includes(host) ? LOOPBACK_HOSTS : host)))];
    const canBeUsed = await Promise.all(hosts.map((host) => canListen({ host, port: 0 })));
    const usable = hosts.filter((_, at) => canBeUsed[at]);
    return usable.length > 0 ? usable : hosts;
  }
}
