# `make reference` writes this from lib/dynconn/pipeline/settings.
$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  EventsSettings:
    additionalProperties: false
    description: A recording with recurring events, such as ripples or spikes.
    properties:
      path:
        description: The recording, or a list of sessions whose events are pooled. A file of epochs works
          too.
        items:
          type: string
        minItems: 1
        title: Path
        type: array
      sfreq:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: The sampling rate in Hz, for files that do not store it.
        title: Sfreq
      variable:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Which array to read, in files that hold several.
        title: Variable
      resample:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: 'Resample to this rate in Hz first. Orders count samples, so use about 5 times the
          top of

          `band`.'
        title: Resample
      channels:
        anyOf:
        - items:
            anyOf:
            - type: integer
            - type: string
          minItems: 1
          type: array
        - type: 'null'
        default: null
        description: Channels to model together, each link given the others. By default all brain channels.
        title: Channels
      regions:
        anyOf:
        - additionalProperties:
            items:
              anyOf:
              - type: integer
              - type: string
            type: array
          type: object
        - type: 'null'
        default: null
        description: 'Instead of `channels`: two named lists. Every pair across them is modelled on its
          own, and

          aligned on each of its two channels in turn.'
        title: Regions
      detect_on:
        anyOf:
        - items:
            anyOf:
            - type: integer
            - type: string
          minItems: 1
          type: array
        - type: 'null'
        default: null
        description: 'Without `regions`: the channels to detect events on, in turn. By default each of
          up to 8.'
        title: Detect On
      band:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - type: number
          - type: number
          type: array
        - type: 'null'
        default: null
        description: The events' frequency band in Hz. Needed unless their times are given.
        title: Band
      threshold:
        default: 3.0
        description: An event passes this many standard deviations of the filtered channel, in its session.
        exclusiveMinimum: 0
        title: Threshold
        type: number
      align:
        default: peak
        description: '`peak` makes one trial of each event. `all`, the paper''s way, makes one of every
          sample over

          the threshold, which inflates the order.'
        enum:
        - peak
        - all
        title: Align
        type: string
      min_gap:
        default: 0.2
        description: The least time between two peaks, in seconds.
        minimum: 0
        title: Min Gap
        type: number
      filter_order:
        anyOf:
        - minimum: 2
          type: integer
        - type: 'null'
        default: null
        description: Order of the band-pass filter. By default 50, or 3.3 cycles of the band if that is
          more.
        title: Filter Order
      times:
        anyOf:
        - items:
            type: string
          type: array
        - type: 'null'
        default: null
        description: 'Instead of detecting: a table of event times in seconds, one table for each session.'
        title: Times
      time_column:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The column of `times` that holds the events' times, if its name does not say so.
        title: Time Column
      annotation:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: 'Instead of detecting: the text of the annotations that mark the events, or the condition
          of

          the epochs to use. With `times`, the label of the rows to use.'
        title: Annotation
      window:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - type: number
          - type: number
          type: array
        - type: 'null'
        default: null
        description: Seconds around each event. Needed, except that epochs are used whole by default.
        title: Window
      reject:
        anyOf:
        - exclusiveMinimum: 1
          type: number
        - type: 'null'
        default: null
        description: Drop trials whose range on some channel exceeds this many times the median trial's.
        title: Reject
      max_delay:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: 'The longest delay of a directed link, in seconds. By default 0.03; at most a quarter
          of the

          window.'
        title: Max Delay
      max_order:
        default: 10
        description: The highest order tried. The window is widened by as many samples of history.
        maximum: 200
        minimum: 1
        title: Max Order
        type: integer
      order:
        anyOf:
        - minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: 'The order for causal strength. By default the ensemble BIC''s choice; with under
          1,000

          events, up to 3 more if that makes the residuals white.'
        title: Order
      baseline:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - type: number
          - type: number
          type: array
        - type: 'null'
        default: null
        description: The span that rDCS takes as rest, in seconds. By default the window's first tenth.
        title: Baseline
      bootstraps:
        default: 200
        description: Resamplings of the events behind the 95 % bands; 0 for no bands.
        maximum: 10000
        minimum: 0
        title: Bootstraps
        type: integer
      shuffles:
        default: 200
        description: Shuffles of the trials behind the chance level; 0 for no level.
        maximum: 10000
        minimum: 0
        title: Shuffles
        type: integer
      tested_pairs:
        default: 4
        description: 'With `regions`: how many pairs, evenly spread, get bands, a level and a whiteness
          check. All

          pairs get the test of direction, an order and causal strengths.'
        minimum: 1
        title: Tested Pairs
        type: integer
      keep_panels:
        anyOf:
        - type: boolean
        - type: 'null'
        default: null
        description: Whether to keep the panels once they are analysed. By default, for up to 64 pairs.
        title: Keep Panels
      paper_figure:
        anyOf:
        - maximum: 3
          minimum: 2
          type: integer
        - type: 'null'
        default: null
        description: 'Draw this figure of Shao 2022 from the recording, in place of a simulation. Figure
          2 needs

          regions named `CA3` and `CA1`, and Figure 3 `radiatum` and `pyramidal`.'
        title: Paper Figure
    required:
    - path
    title: EventsSettings
    type: object
  FieldSettings:
    additionalProperties: false
    description: A field in which to look for links between distant areas and sites.
    properties:
      path:
        anyOf:
        - type: string
        - items:
            type: string
          minItems: 1
          type: array
        description: 'A netCDF, GRIB, Zarr, NIfTI, .npy, .npz or .mat file with a time axis and one to
          three space

          axes; or several, as a list or a pattern such as `sst.*.nc`, which are joined along time.'
        title: Path
      variable:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Which variable to read, if the file holds several.
        title: Variable
      mask:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: A file on the same grid that is zero or missing at the cells to leave out.
        title: Mask
      select:
        additionalProperties:
          anyOf:
          - type: integer
          - type: number
          - type: string
          - items:
              anyOf:
              - type: integer
              - type: number
              - type: string
            type: array
        default: {}
        description: 'A value or a range for some axes, such as `{level: 500, lat: [-30, 30]}`.'
        title: Select
        type: object
      anomalies:
        anyOf:
        - enum:
          - monthly
          - daily
          type: string
        - minimum: 2
          type: integer
        - type: 'null'
        default: null
        description: 'The cycle to remove: `monthly` means, a smooth `daily` one, or a period in samples.'
        title: Anomalies
      detrend:
        default: false
        description: Remove each site's linear trend.
        title: Detrend
        type: boolean
      periodic:
        default: []
        description: The axes that wrap. A global longitude does without being named.
        items:
          type: string
        title: Periodic
        type: array
      positions:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: 'For a (time, site) field: a table of name, x, y and perhaps z, from which neighbours
          follow.

          Stations that have such coordinates, or latitude and longitude, in their file need none.'
        title: Positions
      neighbours:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: A table with the columns `site` and `neighbour`, in place of the grid or the positions.
        title: Neighbours
      shared:
        default: 0.5
        description: The share of its variance that a cell must have in common with the seed of its area.
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        title: Shared
        type: number
      order:
        anyOf:
        - enum:
          - aic
          - bic
          type: string
        - maximum: 50
          minimum: 1
          type: integer
        default: 2
        description: Lags of a site's own past, or the criterion that chooses them.
        title: Order
      max_order:
        default: 6
        description: The highest order that `aic` or `bic` tries.
        maximum: 50
        minimum: 1
        title: Max Order
        type: integer
      k:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: The k of the spatial filter I - N/k. By default it is fitted.
        title: K
      model:
        default: auto
        description: Whether squares of the previous values enter the model. `auto` decides by BIC.
        enum:
        - auto
        - linear
        - quadratic
        title: Model
        type: string
      fdr:
        default: 0.05
        description: The false discovery rate of the links.
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        title: Fdr
        type: number
      max_lag:
        default: 0
        description: Also look for one place leading another by up to this many samples.
        minimum: 0
        title: Max Lag
        type: integer
      min_steps:
        anyOf:
        - maximum: 12
          minimum: 3
          type: integer
        - type: 'null'
        default: null
        description: How far apart linked sites must be. By default 3, or more if nearer ones stay correlated.
        title: Min Steps
      refit:
        default: false
        description: Fit the model again with the strongest links as terms, and report what they explain.
        title: Refit
        type: boolean
      site:
        additionalProperties:
          anyOf:
          - type: integer
          - type: number
          - type: string
        default: {}
        description: 'Whose correlation map to draw, such as `{lat: 0, lon: 210}`. By default, the source
          of the

          strongest link.'
        title: Site
        type: object
    required:
    - path
    title: FieldSettings
    type: object
  SeizureRecording:
    additionalProperties: false
    description: One file, and where the seizure starts in it.
    properties:
      path:
        description: The recording. List it again for each further seizure that it holds.
        title: Path
        type: string
      onset:
        anyOf:
        - type: number
        - type: string
        description: 'An annotation''s text, a clock time, or seconds from the file''s first sample. It
          may lie

          outside a clip.'
        title: Onset
      sfreq:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: The sampling rate in Hz, for a file that does not state it.
        title: Sfreq
      variable:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The variable to read, for a file that holds several.
        title: Variable
    required:
    - path
    - onset
    title: SeizureRecording
    type: object
  SeizureSettings:
    additionalProperties: false
    description: The seizures of one patient. Their channels are matched by name.
    properties:
      sfreq:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: The sampling rate of every recording that gives none of its own.
        title: Sfreq
      variable:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The variable to read from every recording that names none of its own.
        title: Variable
      recordings:
        description: The seizures. One that covers only part of `window` counts where it can.
        items:
          $ref: '#/$defs/SeizureRecording'
        minItems: 1
        title: Recordings
        type: array
      window:
        default:
        - -10
        - 10
        description: The seconds to follow segment by segment, counted from onset.
        maxItems: 2
        minItems: 2
        prefixItems:
        - type: number
        - type: number
        title: Window
        type: array
      periods:
        anyOf:
        - additionalProperties:
            maxItems: 2
            minItems: 2
            prefixItems:
            - type: number
            - type: number
            type: array
          type: object
        - type: 'null'
        default: null
        description: 'Named spans in seconds from onset, such as `{before: [-30, -5], early: [0, 10]}`.
          Each gets

          one network and is compared with the first. By default `before` and `during` split `window`
          at

          0, and `{}` asks for none.'
        title: Periods
      max_delay:
        default: 0.05
        description: The longest delay sought in the periods' networks, in seconds.
        exclusiveMinimum: 0
        title: Max Delay
        type: number
      segment:
        default: 1
        description: Seconds in each fit. Longer segments find many more edges, and blur changes.
        exclusiveMinimum: 0
        title: Segment
        type: number
      step:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: Seconds from one segment's start to the next; by default `segment`.
        title: Step
      channels:
        anyOf:
        - items:
            anyOf:
            - type: integer
            - type: string
          type: array
        - type: 'null'
        default: null
        description: The channels to use; by default all but those marked bad or as another kind of signal.
        title: Channels
      exclude:
        default: []
        description: Channels to leave out.
        items:
          anyOf:
          - type: integer
          - type: string
        title: Exclude
        type: array
      onset_zone:
        default: []
        description: The clinicians' onset zone. It is marked and scored, and has no effect on the networks.
        items:
          anyOf:
          - type: integer
          - type: string
        title: Onset Zone
        type: array
      positions:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: 'A table of electrode positions, such as a BIDS electrodes file. One beside the first

          recording is found without this.'
        title: Positions
      grid:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - minimum: 1
            type: integer
          - minimum: 1
            type: integer
          type: array
        - type: 'null'
        default: null
        description: '[rows, columns] of a grid whose contacts are the file''s first channels, row by
          row. Without

          it or positions, channels are drawn on a circle. `bipolar` pairs stay within its rows.'
        title: Grid
      resample:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: 200
        description: The rate in Hz at which networks are fitted; `null` keeps the file's.
        title: Resample
      line:
        anyOf:
        - exclusiveMinimum: 1
          type: number
        - const: auto
          type: string
        - type: 'null'
        default: auto
        description: The mains frequency in Hz. `auto` looks for 50 or 60, and `null` removes nothing.
        title: Line
      reference:
        anyOf:
        - enum:
          - average
          - bipolar
          type: string
        - type: 'null'
        default: average
        description: 'What to subtract from each channel: the `average`, the next contact (`bipolar`)
          or `none`.'
        title: Reference
      context:
        default: 30
        description: Seconds before the window that are also read, where they exist, to draw surrogates
          from.
        minimum: 0
        title: Context
        type: number
      method:
        default: innovation
        description: The regression that is fitted. Only `innovation` is known to work on real recordings.
        enum:
        - innovation
        - smoothing
        - full
        - first_order
        title: Method
        type: string
      sweeps:
        anyOf:
        - minimum: 12
          type: integer
        - type: 'null'
        default: null
        description: Sweeps of each chain, burn-in included; by default those of `fit_network`.
        title: Sweeps
      chains:
        anyOf:
        - minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: Chains in each fit; by default those of `fit_network`.
        title: Chains
      fdr:
        default: 0.05
        description: The share of each network's selected edges that may be false.
        exclusiveMaximum: 1
        minimum: 0.001
        title: Fdr
        type: number
      test:
        default: score
        description: '`probability` is the paper''s threshold on posterior probabilities. It is slow,
          and on real

          recordings it does not hold its rate.'
        enum:
        - score
        - probability
        title: Test
        type: string
      fits_per_job:
        default: 16
        description: About how many fits one job makes. It has no effect on the results.
        minimum: 1
        title: Fits Per Job
        type: integer
    required:
    - recordings
    title: SeizureSettings
    type: object
additionalProperties: false
description: Settings of a dynconn run.
properties:
  seed:
    default: 1
    description: Every job's seed derives from this and the job's identity.
    minimum: 0
    title: Seed
    type: integer
  outdir:
    default: results
    description: Where results go.
    title: Outdir
    type: string
  scale:
    default: quick
    description: Size of the papers' experiments. It has no effect on your own data.
    enum:
    - quick
    - paper
    title: Scale
    type: string
  papers:
    default:
    - shao2022
    - galka2006
    - zhang2020
    description: The papers to regenerate. `[]` runs only your own data.
    items:
      enum:
      - shao2022
      - galka2006
      - zhang2020
      type: string
    title: Papers
    type: array
  downloads:
    default: resources
    description: Where downloaded files are kept.
    title: Downloads
    type: string
  sources:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: A table of more files to download on demand, with the columns of `config/sources.tsv`.
    title: Sources
  seizures:
    additionalProperties:
      $ref: '#/$defs/SeizureSettings'
    default: {}
    description: Patients, by name.
    title: Seizures
    type: object
  events:
    additionalProperties:
      $ref: '#/$defs/EventsSettings'
    default: {}
    description: Recordings with recurring events, by name.
    title: Events
    type: object
  fields:
    additionalProperties:
      $ref: '#/$defs/FieldSettings'
    default: {}
    description: Gridded fields, by name.
    title: Fields
    type: object
title: Config
type: object
