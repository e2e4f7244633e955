# The built-in functions that are simplest in jq itself. `builtins/` has the rest.

def select(test): if test then . else empty end;
def map(change): [.[] | change];
def map_values(change): .[] |= change;
def with_entries(change): to_entries | map(change) | from_entries;
def add(terms): reduce terms as $term (null; . + $term);
def in($container): . as $key | $container | has($key);
def inside($whole): . as $part | $whole | contains($part);
def index($part): indices($part)[0];
def rindex($part): indices($part)[-1];
def trimstr($ends): ltrimstr($ends) | rtrimstr($ends);
def transpose: [range(map(length) | max // 0) as $column | map(.[$column])];

def values: select(. != null);
def nulls: select(. == null);
def booleans: select(isboolean);
def numbers: select(isnumber);
def strings: select(isstring);
def arrays: select(isarray);
def objects: select(isobject);
def iterables: select(isarray or isobject);
def scalars: select(isarray or isobject | not);
def finites: select(isfinite);
def normals: select(isnormal);

# Generators

def range($to): range(0; $to);
def range($from; $to):
  if ($from | isnumber) and ($to | isnumber) then _range($from; $to; 1)
  else error("Range bounds must be numeric") end;
def range($from; $to; $by): _range($from; $to; $by);
def repeat(next): def again: next, again; again;
def while(test; next): def again: if test then ., (next | again) else empty end; again;
def until(test; next): def again: if test then . else next | again end; again;
def recurse: ., (.[]? | recurse);
def recurse(next): def again: ., (next | again); again;
def recurse(next; test): recurse(next | select(test));
def combinations:
  if length == 0 then [] else .[0][] as $head | .[1:] | combinations | [$head] + . end;
def combinations($count): [limit($count; repeat(.))] | combinations;

def first: .[0];
def last: .[-1];
def nth($index): .[$index];
def first(source): _limit(1; source);
def last(source): reduce source as $value ([]; [$value]) | .[];
def limit($count; source):
  if $count > 0 then _limit($count; source)
  elif $count == 0 then empty
  else error("limit doesn't support negative count") end;
def skip($count; source):
  if $count > 0 then _skip($count; source)
  elif $count == 0 then source
  else error("skip doesn't support negative count") end;
def nth($index; source):
  if $index < 0 then error("nth doesn't support negative indices")
  else first(skip($index; source)) end;

def isempty(source): [first(source)] == [];
def any(source; test): isempty(source | select(test)) | not;
def all(source; test): isempty(source | select(test | not));
def any(test): any(.[]; test);
def all(test): all(.[]; test);
def any: any(.);
def all: all(.);

def IN(choices): any(choices == .; .);
def IN(source; choices): any(source == choices; .);
def INDEX(rows; key): reduce rows as $row ({}; .[$row | key | tostring] = $row);
def INDEX(key): INDEX(.[]; key);
def JOIN($table; rows; key): rows | [., $table[key]];
def JOIN($table; rows; key; combine): JOIN($table; rows; key) | combine;
def JOIN($table; key): [JOIN($table; .[]; key)];

# Paths

def paths: path(.[]? | ..);
def paths(test): path(.[]? | .. | select(test));
def del(parts): delpaths([path(parts)]);
def pick(parts): . as $whole | reduce path(parts) as $path (null; setpath($path; $whole | getpath($path)));
def walk(change):
  def visit: if isarray then map(visit) elif isobject then map_values(visit) end | change;
  visit;

def tostream:
  def events($path):
    if (isarray or isobject) and length > 0
    then keys_unsorted as $keys | ($keys[] as $key | .[$key] | events($path + [$key])), [$path + $keys[-1:]]
    else [$path, .] end;
  events([]);
def fromstream(events):
  foreach events as $event ({};
    if .is_whole then {} end
    | if $event | length == 2 then setpath(["value"] + $event[0]; $event[1]) end
    | .is_whole = ($event | (.[0] | length) + length == 2);
    select(.is_whole).value);
def truncate_stream(events):
  . as $depth | null | events | select(.[0] | length > $depth) | .[0] |= .[$depth:];

# Regular expressions

def match($pattern; $flags): _matches($pattern; $flags)[];
def match($pattern): _matches($pattern)[];
def capture($pattern; $flags): _captures($pattern; $flags)[];
def capture($pattern): _captures($pattern)[];
def scan($pattern; $flags):
  match($pattern; "g" + $flags) | if .captures == [] then .string else .captures | map(.string) end;
def scan($pattern): scan($pattern; null);
def split($pattern; $flags): _cut($pattern; "g" + $flags)[0];
def splits($pattern; $flags): split($pattern; $flags)[];
def splits($pattern): splits($pattern; null);
def sub($pattern; replacement; $flags):
  _cut($pattern; $flags) as [$gaps, $captures] | _splice($gaps; $captures | map([replacement]))[];
def sub($pattern; replacement): sub($pattern; replacement; "");
def gsub($pattern; replacement; $flags): sub($pattern; replacement; $flags + "g");
def gsub($pattern; replacement): sub($pattern; replacement; "g");

# Time. A box's zone is UTC.

def todate: strftime("%Y-%m-%dT%H:%M:%SZ");
def todateiso8601: todate;
def fromdateiso8601: fromdate;
def localtime: gmtime;
def strflocaltime($format): strftime($format);

# The world outside

def debug(notes): (notes | debug | empty), .;
def halt_error: error;
def halt_error($status): error;
def input_filename: null;
def input_line_number: 0;
def have_literal_numbers: true;
def have_decnum: true;

# What jaq, which ran these boxes in release 0.1.0, has beyond jq

def halt($status): halt;
def pow10: exp10;
def @htmld: unescape_html;
def escape_html: @html;
def encode_uri: @uri;
def decode_uri: @urid;
def encode_base64: @base64;
def decode_base64: @base64d;
def key_values: to_entries | map([.key, .value]);
def path_value(parts): path(parts) as $path | [$path, getpath($path)];
