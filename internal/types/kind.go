package types

// Kind is a scalar SQL type without its modifiers. Stored data names kinds by Type.Name, never by number.
type Kind uint8

// The kinds, each with its representation. Those held in a word lie together, from KindBool to KindRegNamespace.
const (
	KindUnknown      Kind = iota // an untyped literal or null, held as text
	KindBool                     // word: 0 or 1
	KindInt2                     // word
	KindInt4                     // word
	KindInt8                     // word
	KindFloat4                   // word: the bits of a float64 that a float32 can hold
	KindFloat8                   // word: the bits of a float64
	KindDate                     // word: days since 1970-01-01, or ±Infinity
	KindTime                     // word: microseconds since midnight
	KindTimestamp                // word: microseconds since 1970-01-01, or ±Infinity
	KindTimestamptz              // word: the same, in UTC
	KindOID                      // word
	KindRegClass                 // word: an OID
	KindRegType                  // word: an OID
	KindRegProc                  // word: an OID
	KindRegNamespace             // word: an OID
	KindNumeric                  // bytes: see package decimal
	KindText                     // bytes: UTF-8
	KindVarchar                  // bytes: UTF-8
	KindBpchar                   // bytes: UTF-8, whose trailing blanks do not count
	KindName                     // bytes: UTF-8
	KindChar                     // bytes: at most one
	KindBytea                    // bytes
	KindUUID                     // bytes: sixteen
	KindInterval                 // bytes: see Span
	KindJSON                     // bytes: JSON text
	KindJSONB                    // bytes: normalised JSON text
	KindInt2Vector               // bytes: an int2 array whose subscripts start at 0
	KindOIDVector                // bytes: an oid array whose subscripts start at 0
	KindACLItem                  // bytes: text
	KindVoid                     // bytes: none
	KindRecord                   // bytes: see AppendElement
)

// The unmodified type of each kind.
var (
	Unknown      = Type{Kind: KindUnknown}
	Bool         = Type{Kind: KindBool}
	Int2         = Type{Kind: KindInt2}
	Int4         = Type{Kind: KindInt4}
	Int8         = Type{Kind: KindInt8}
	Float4       = Type{Kind: KindFloat4}
	Float8       = Type{Kind: KindFloat8}
	Date         = Type{Kind: KindDate}
	Time         = Type{Kind: KindTime}
	Timestamp    = Type{Kind: KindTimestamp}
	Timestamptz  = Type{Kind: KindTimestamptz}
	OID          = Type{Kind: KindOID}
	RegClass     = Type{Kind: KindRegClass}
	RegType      = Type{Kind: KindRegType}
	RegProc      = Type{Kind: KindRegProc}
	RegNamespace = Type{Kind: KindRegNamespace}
	Numeric      = Type{Kind: KindNumeric}
	Text         = Type{Kind: KindText}
	Varchar      = Type{Kind: KindVarchar}
	Bpchar       = Type{Kind: KindBpchar}
	Name         = Type{Kind: KindName}
	Char         = Type{Kind: KindChar}
	Bytea        = Type{Kind: KindBytea}
	UUID         = Type{Kind: KindUUID}
	Interval     = Type{Kind: KindInterval}
	JSON         = Type{Kind: KindJSON}
	JSONB        = Type{Kind: KindJSONB}
	Int2Vector   = Type{Kind: KindInt2Vector}
	OIDVector    = Type{Kind: KindOIDVector}
	ACLItem      = Type{Kind: KindACLItem}
	Void         = Type{Kind: KindVoid}
)

// kinds holds what PostgreSQL calls each kind, and how its catalog describes it.
var kinds = [...]struct {
	name, sql     string
	oid, arrayOID uint32
	length        int16
}{
	KindUnknown:      {"unknown", "unknown", 705, 0, -2},
	KindBool:         {"bool", "boolean", 16, 1000, 1},
	KindInt2:         {"int2", "smallint", 21, 1005, 2},
	KindInt4:         {"int4", "integer", 23, 1007, 4},
	KindInt8:         {"int8", "bigint", 20, 1016, 8},
	KindFloat4:       {"float4", "real", 700, 1021, 4},
	KindFloat8:       {"float8", "double precision", 701, 1022, 8},
	KindDate:         {"date", "date", 1082, 1182, 4},
	KindTime:         {"time", "time without time zone", 1083, 1183, 8},
	KindTimestamp:    {"timestamp", "timestamp without time zone", 1114, 1115, 8},
	KindTimestamptz:  {"timestamptz", "timestamp with time zone", 1184, 1185, 8},
	KindOID:          {"oid", "oid", 26, 1028, 4},
	KindRegClass:     {"regclass", "regclass", 2205, 2210, 4},
	KindRegType:      {"regtype", "regtype", 2206, 2211, 4},
	KindRegProc:      {"regproc", "regproc", 24, 1008, 4},
	KindRegNamespace: {"regnamespace", "regnamespace", 4089, 4090, 4},
	KindNumeric:      {"numeric", "numeric", 1700, 1231, -1},
	KindText:         {"text", "text", 25, 1009, -1},
	KindVarchar:      {"varchar", "character varying", 1043, 1015, -1},
	KindBpchar:       {"bpchar", "character", 1042, 1014, -1},
	KindName:         {"name", "name", 19, 1003, 64},
	KindChar:         {"char", `"char"`, 18, 1002, 1},
	KindBytea:        {"bytea", "bytea", 17, 1001, -1},
	KindUUID:         {"uuid", "uuid", 2950, 2951, 16},
	KindInterval:     {"interval", "interval", 1186, 1187, 16},
	KindJSON:         {"json", "json", 114, 199, -1},
	KindJSONB:        {"jsonb", "jsonb", 3802, 3807, -1},
	KindInt2Vector:   {"int2vector", "int2vector", 22, 1006, -1},
	KindOIDVector:    {"oidvector", "oidvector", 30, 1013, -1},
	KindACLItem:      {"aclitem", "aclitem", 1033, 1034, -1},
	KindVoid:         {"void", "void", 2278, 0, 4},
	KindRecord:       {"record", "record", 2249, 2287, -1},
}
