openapi: 3.1.0
info:
  title: ak-host
  version: "1"
  description: Deploys AstraKahn programs, and streams data through them.
  license: {name: MIT OR Apache-2.0, identifier: MIT OR Apache-2.0}
security: [{tenant: []}]

paths:
  /v1/apps:
    get:
      operationId: listApps
      summary: The tenant's apps, by name
      responses:
        "200":
          description: The apps
          content:
            application/json:
              schema:
                type: object
                required: [apps]
                properties:
                  apps: {type: array, items: {$ref: "#/components/schemas/App"}}
        "401": &unauthorized {$ref: "#/components/responses/Unauthorized"}
        "429": &overQuota {$ref: "#/components/responses/OverQuota"}
        default: &other {$ref: "#/components/responses/Other"}

  /v1/apps/{name}:
    parameters: [&name {$ref: "#/components/parameters/Name"}]
    get:
      operationId: getApp
      summary: The version in force
      responses:
        "200":
          description: The app
          content: &app
            application/json:
              schema: {$ref: "#/components/schemas/App"}
        "401": *unauthorized
        "404": &notFound {$ref: "#/components/responses/NotFound"}
        "429": *overQuota
        default: *other
    put:
      operationId: deployApp
      summary: Check and compile an upload, and then switch to it
      parameters:
        - name: net
          in: query
          description: The net to start
          schema: {type: string}
        - name: set
          in: query
          description: Parameters of that net, each as NAME=VALUE. A value is JSON, or else a string.
          schema: {type: array, items: {type: string, pattern: "="}}
      requestBody:
        required: true
        description: A tar archive, plain or gzipped, of app.ak, its imports, boxes/ and an optional ak.yaml
        content:
          application/x-tar: {}
      responses:
        "200": {description: The app has been replaced, content: *app}
        "201": {description: The app is new, content: *app}
        "400": &badRequest {$ref: "#/components/responses/BadRequest"}
        "401": *unauthorized
        "408": &timeout {$ref: "#/components/responses/Timeout"}
        "413": &tooLarge {$ref: "#/components/responses/TooLarge"}
        "415": &unsupported {$ref: "#/components/responses/Unsupported"}
        "422":
          description: The check has failed, and any earlier version stays in force
          content: &error
            application/json:
              schema:
                type: object
                required: [error]
                properties:
                  error: {$ref: "#/components/schemas/Error"}
        "429": *overQuota
        default: *other
    delete:
      operationId: deleteApp
      summary: Remove an app and the records of its runs. Runs in progress finish.
      responses:
        "204": {description: It has been removed}
        "401": *unauthorized
        "404": *notFound
        "429": *overQuota
        default: *other

  /v1/apps/{name}/run:
    parameters: [*name]
    post:
      operationId: runApp
      summary: Stream the input in and the output out, at the same time
      parameters:
        - name: format
          in: query
          description: How to read the body. The default is that of ak.yaml, or else of the Content-Type, or else jsonl.
          schema: {type: string, enum: [jsonl, json, csv, tsv, text, cbor]}
        - name: out
          in: query
          description: The only output that is wanted
          schema: {type: string}
        - name: dead-letters
          in: query
          description: Set faulty messages aside, as lines of the answer, and carry on
          schema: {type: boolean, default: false}
        - name: log
          in: query
          description: Add what boxes print to the answer
          schema: {type: boolean, default: false}
      requestBody:
        description: >-
          For one input, a message or a mark @k on each line. For several, each line is
          {"channel": NAME} with one of "message": VALUE, "mark": K and "end": true. It may be in gzip or zstd.
        content:
          application/x-ndjson: {}
          application/json: {}
          application/cbor-seq: {}
          text/csv: {}
          text/tab-separated-values: {}
          text/plain: {}
      responses:
        "200":
          description: >-
            For one output, a message or a mark @k on each line. For several, or with
            dead-letters or log, each line is {"channel": NAME} with "message" or "mark", or
            else {"dead_letter": …} or {"log": …}. If the run fails now, the last line is
            {"error": …} and the response is aborted.
          headers:
            ak-run: {description: The id of the run, schema: {type: string}}
            ak-version: {description: The version that it uses, schema: {type: string}}
          content:
            application/x-ndjson: {}
        "400": *badRequest
        "401": *unauthorized
        "404": *notFound
        "408": *timeout
        "415": *unsupported
        "422": {description: The run failed before its answer began, content: *error}
        "429": *overQuota
        default: *other

  /v1/apps/{name}/runs:
    parameters: [*name]
    get:
      operationId: listRuns
      summary: The app's last 100 runs and any still in progress, the latest first
      responses:
        "200":
          description: The runs
          content:
            application/json:
              schema:
                type: object
                required: [runs]
                properties:
                  runs: {type: array, items: {$ref: "#/components/schemas/Run"}}
        "401": *unauthorized
        "404": *notFound
        "429": *overQuota
        default: *other

  /v1/usage:
    get:
      operationId: getUsage
      summary: The tenant's quotas, and what it has used
      responses:
        "200":
          description: The usage
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Usage"}
        "401": *unauthorized
        "429": *overQuota
        default: *other

  /healthz:
    get:
      operationId: getHealth
      summary: Whether the server is taking requests
      security: []
      responses:
        "200":
          description: It is
          content:
            application/json:
              schema:
                type: object
                required: [status]
                properties:
                  status: {const: ok}

  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus
      security: [{operator: []}]
      responses:
        "200":
          description: The metrics
          content:
            application/openmetrics-text: {}
        "401": *unauthorized

  /openapi.json:
    get:
      operationId: getOpenApi
      summary: This document
      security: []
      responses:
        "200":
          description: The document
          content:
            application/json:
              schema: {type: object}

components:
  securitySchemes:
    tenant: {type: http, scheme: bearer, description: From `ak-host tenant add`}
    operator: {type: http, scheme: bearer, description: From `ak-host tenant metrics-token`}

  parameters:
    Name:
      name: name
      in: path
      required: true
      schema: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$"}

  responses:
    BadRequest: {description: The request is malformed, content: *error}
    Unauthorized: {description: The token is missing or wrong, content: *error}
    NotFound: {description: The tenant has no such app, content: *error}
    Timeout: {description: The client was too slow, content: *error}
    TooLarge: {description: Past the upload or storage quota, content: *error}
    Unsupported: {description: The Content-Encoding or the charset is not supported, content: *error}
    OverQuota:
      description: Past the memory, cpu, runs or rate quota, or the tenant's share of the server
      headers:
        retry-after: {description: "Seconds to wait for cpu, rate or the share", schema: {type: integer}}
      content: *error
    Other: {description: "The server or the worker has failed, or the server is full or stopping", content: *error}

  schemas:
    App:
      type: object
      required: [name, version, deployed, bytes, inputs, outputs]
      properties:
        name: {type: string}
        version: {type: string}
        deployed: {type: string, format: date-time}
        bytes: {type: integer, description: What it counts for against the storage quota}
        inputs: {type: array, items: {type: string}}
        outputs: {type: array, items: {type: string}}
        diagnostics:
          description: The warnings of a deploy
          type: array
          items: {$ref: "#/components/schemas/Diagnostic"}

    Run:
      type: object
      required: [id, version, started, status, seconds, bytes_in, bytes_out, dead_letters, warnings, error]
      properties:
        id: {type: string}
        version: {type: string}
        started: {type: string, format: date-time}
        status:
          description: A run is cancelled if its client leaves, and interrupted if the server dies.
          enum: [running, finished, failed, cancelled, interrupted]
        seconds: {type: number, description: This and the counts are 0 until the run ends.}
        bytes_in: {type: integer}
        bytes_out: {type: integer}
        dead_letters: {type: integer}
        warnings: {type: array, items: {type: string}}
        error:
          oneOf: [{type: "null"}, {$ref: "#/components/schemas/Error"}]

    Usage:
      type: object
      required: [tenant, quotas, totals]
      properties:
        tenant: {type: string}
        quotas:
          description: In bytes, seconds or counts
          type: object
          propertyNames: &quota
            enum: [memory, cpu, runs, rate, upload, storage, buffer]
          additionalProperties:
            type: object
            required: [limit]
            properties:
              limit: {type: number}
              used: {type: number}
        totals:
          type: object
          required: [runs, failed_runs, bytes_in, bytes_out, cpu_seconds]
          properties:
            runs: {type: integer}
            failed_runs: {type: integer}
            bytes_in: {type: integer}
            bytes_out: {type: integer}
            cpu_seconds: {type: number}

    Error:
      type: object
      required: [code, message]
      properties:
        code:
          enum:
            - bad_request
            - unauthorized
            - not_found
            - method_not_allowed
            - timeout
            - unsupported_media_type
            - over_quota
            - refused
            - run_failed
            - worker_died
            - internal
            - unavailable
        message: {type: string}
        quota: *quota
        retry_after: {type: integer, description: In seconds}
        diagnostics: {type: array, items: {$ref: "#/components/schemas/Diagnostic"}}
        faults: {type: array, items: {$ref: "#/components/schemas/Fault"}}

    Diagnostic:
      type: object
      required: [severity, title, labels, hint, rendered]
      properties:
        severity: {enum: [error, warning]}
        title: {type: string}
        labels:
          description: The first is where the trouble is.
          type: array
          items:
            type: object
            required: [file, line, column, message]
            properties:
              file: {type: string}
              line: {type: integer}
              column: {type: integer}
              message: {type: string}
        hint: {type: [string, "null"]}
        rendered: {type: string, description: As `ak-host check` prints it}

    Fault:
      type: object
      required: [vertex, place, origin, reason, rendered]
      properties:
        vertex: {type: [string, "null"], description: The box or input at fault}
        place: {type: [string, "null"], description: Where that is in the program}
        origin: {type: [string, "null"], description: The line of input}
        reason: {type: string}
        rendered: {type: string, description: As `ak-host run` prints it}
