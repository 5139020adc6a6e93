import type { RecordInfo, SourceRecord } from '../model/record.js';
import {
  type DecodedEvent,
  type Decoder,
  type EventReceiver,
  type Field,
  hasField,
  type TextParser,
} from '../payload/event.js';
import { hasKplMagic, type KeyedPart, kplKeyedParts } from '../payload/kpl.js';
import type { Value } from './values.js';

interface AddedField {
  readonly evaluate: (event: DecodedEvent) => Value;
  /** The number of the event that `value` belongs to. */
  serial: number;
  value: Value;
}

/**
 * A decoded event with the fields that the job adds to it. Each is evaluated when it is first read, so an event that
 * `where` turns down pays only for what that needed. Added fields have negative slots. `whole` is the payload alone.
 */
export class ExtendedEvent implements DecodedEvent {
  /** Differs for each event. */
  serial = 0;
  record!: RecordInfo;
  readonly #added: AddedField[] = [];
  #decoded!: DecodedEvent;
  #receiver!: EventReceiver;
  #payload!: Buffer;
  /** How many parts of a KPL aggregate the decoder has opened in this payload. */
  #partsOpened = 0;
  #keyed: { record: RecordInfo; parts: KeyedPart[] | undefined; byOffset: Map<number, KeyedPart> } | undefined;

  define(path: string, evaluate: AddedField['evaluate']): Field {
    return { path, slot: -this.#added.push({ evaluate, serial: -1, value: null }) };
  }

  /** A decoder that gives this event in the place of each of `decode`'s. */
  around(decode: Decoder): Decoder {
    const relay: EventReceiver = {
      event: (decoded) => {
        this.#decoded = decoded;
        this.serial++;
        this.#receiver.event(this);
      },
      reject: (reason, detail, source) => this.#receiver.reject(reason, detail, source),
      skip: () => this.#receiver.skip(),
      unwrapped: (wrapping) => {
        if (wrapping === 'kpl') this.#partsOpened++;
        this.#receiver.unwrapped?.(wrapping);
      },
    };
    return (payload, record, receiver) => {
      this.record = record;
      this.#receiver = receiver;
      this.#payload = payload;
      this.#partsOpened = 0;
      decode(payload, record, relay);
    };
  }

  /** In a KPL aggregate it is the part's own key, as it is where KCL has taken the aggregate apart. */
  partitionKey(): string | undefined {
    const { record } = this;
    const { data, subSequenceNumber } = record as Partial<SourceRecord>;
    if (!data || subSequenceNumber !== undefined || !hasKplMagic(data)) return record.partitionKey;
    if (this.#keyed?.record !== record) {
      const parts = kplKeyedParts(data);
      this.#keyed = { record, parts, byOffset: new Map(parts?.map((part) => [part.data.byteOffset, part])) };
    }
    const { parts, byOffset } = this.#keyed;
    const part = this.#payload === data ? parts?.[this.#partsOpened - 1] : byOffset.get(this.#payload.byteOffset);
    return part?.partitionKey ?? record.partitionKey;
  }

  wrongType(option: string, why: () => string): void {
    this.#receiver.wrongType?.(option, why);
  }

  read(field: Field): unknown {
    if (field.slot >= 0) return this.#decoded.read(field);
    const added = this.#added[~field.slot] as AddedField;
    if (added.serial !== this.serial) {
      added.value = added.evaluate(this);
      added.serial = this.serial;
    }
    return added.value;
  }

  has(field: Field): boolean {
    return field.slot < 0 || hasField(this.#decoded, field);
  }

  get hasAll(): boolean {
    return this.#decoded.hasAll === true;
  }

  parseText(field: Field, parse: TextParser): number {
    return (field.slot >= 0 ? this.#decoded.parseText?.(field, parse) : undefined) ?? Number.NaN;
  }

  digits(field: Field): string {
    if (field.slot >= 0) return this.#decoded.digits(field);
    // Written out, a large float would pass for an exact integer.
    const value = this.read(field) as number;
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  }

  isExact(field: Field): boolean {
    return field.slot < 0 || this.#decoded.isExact(field);
  }

  whole(): unknown {
    return this.#decoded.whole();
  }

  envelopes(): ReadonlyMap<string, Buffer> | undefined {
    return this.#decoded.envelopes?.();
  }

  source(): Uint8Array {
    return this.#decoded.source();
  }
}
