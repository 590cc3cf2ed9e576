/** How to reach an s3:// address. The protocol's message of this name has the same shape, and says what each means. */
export interface S3Instructions {
  readonly regionName: string;
  readonly endpointOverride: string;
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken: string;
  readonly anonymousAccess: boolean;
  readonly maxConcurrentRequests?: number;
  readonly fragmentSize?: number;
  readonly readAheadCount?: number;
  readonly connectionTimeoutMillis?: number;
  readonly readTimeoutMillis?: number;
  readonly writeTimeoutMillis?: number;
  readonly writePartSize?: number;
  readonly numConcurrentWriteParts?: number;
}
