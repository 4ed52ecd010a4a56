package settings

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

const (
	readCommitted  = "read committed"
	repeatableRead = "repeatable read"
	serializable   = "serializable"
)

// definitions holds every setting, in order of its name.
var definitions = slices.SortedFunc(
	slices.Values(slices.Concat(ownSettings(), formatSettings(), sessionSettings(), facts(), ignored())),
	func(a, b *definition) int { return strings.Compare(a.key(), b.key()) })

var byKey = func() map[string]*definition {
	index := make(map[string]*definition, len(definitions))
	for _, d := range definitions {
		index[d.key()] = d
	}
	return index
}()

func find(name string) *definition { return byKey[strings.ToLower(name)] }

func aboveServer(name, limit string) error {
	return sqlerr.New(sqlerr.InvalidParameter, "%s cannot be raised above the server's %s", name, limit)
}

func backEnd(name, summary string, choices []string, offered func(*Server) []string, keep store[string]) *definition {
	return enum(name, "", summary, choices, func(server *Server, into *Values, choice string) error {
		if !slices.Contains(offered(server), choice) {
			return sqlerr.New(sqlerr.FeatureNotSupported, "%s = %s is not available on this server", name, choice)
		}
		return keep(server, into, choice)
	}).from(func(s *Server) string { return offered(s)[0] })
}

func ownSettings() []*definition {
	return []*definition{
		integer("dealdb.threads", "", "", "Most threads that a statement uses.", 1, math.MaxInt32,
			func(server *Server, into *Values, n int64) error {
				if into.Threads = int(n); into.Threads > server.Threads {
					return aboveServer("dealdb.threads", strconv.Itoa(server.Threads))
				}
				return nil
			}).from(func(s *Server) string { return strconv.Itoa(s.Threads) }),
		integer("dealdb.memory", "", "kB", "Most memory that a statement uses.", 1, math.MaxInt64>>10,
			func(server *Server, into *Values, kB int64) error {
				if into.Memory = kB << 10; kB > max(server.Memory>>10, 1) {
					return aboveServer("dealdb.memory", budget.Format(server.Memory))
				}
				return nil
			}).from(func(s *Server) string { return strconv.FormatInt(max(s.Memory>>10, 1), 10) }),
		duration("statement_timeout", "Longest time that a statement may take; 0 is the server's limit.",
			func(server *Server, into *Values, timeout time.Duration) error {
				// Clients send 0 as a matter of course, so it asks for as long as the server allows.
				if into.Timeout = timeout; timeout == 0 {
					into.Timeout = server.Timeout
				}
				if server.Timeout > 0 && timeout > server.Timeout {
					return aboveServer("statement_timeout", server.Timeout.String())
				}
				return nil
			}).from(func(s *Server) string { return strconv.FormatInt(min(s.Timeout.Milliseconds(), math.MaxInt32), 10) }),
		integer("dealdb.max_rounds", "1000000", "", "Most rounds in a row that revise values without adding a fact.",
			1, math.MaxInt64, field(func(v *Values) *int64 { return &v.MaxRounds })),
		boolean("dealdb.assume_prem", false, "Lifts the guard on recursive aggregates that are not proved premappable.",
			field(func(v *Values) *bool { return &v.AssumePreM })),
		backEnd("dealdb.dialect", "Grammar that SQL is read by.", []string{"postgres", "mysql"},
			func(s *Server) []string { return s.Dialects }, field(func(v *Values) *string { return &v.Dialect })),
		backEnd("dealdb.engine", "Where queries are evaluated.", []string{"local", "spark"},
			func(s *Server) []string { return s.Engines }, field(func(v *Values) *string { return &v.Engine })),
	}
}

func formatSettings() []*definition {
	return []*definition{
		custom("client_encoding", "UTF8", "Character set of the client.", parseClientEncoding).report(),
		custom("DateStyle", "ISO, MDY", "Format of dates.", parseDateStyle).report(),
		custom("TimeZone", "UTC", "Zone in which times are shown and read.", parseTimeZone).report(),
		enum("IntervalStyle", "postgres", "Format of intervals.",
			[]string{"postgres", "postgres_verbose", "sql_standard", "iso_8601"}, nil).only().report(),
		integer("extra_float_digits", "1", "", "Digits of floats: above 0, the fewest that read back exactly.", -15, 3,
			func(_ *Server, into *Values, n int64) error {
				into.ExtraFloatDigits = int(n)
				return nil
			}),
		enum("bytea_output", "hex", "Format of bytea.", []string{"escape", "hex"},
			func(_ *Server, into *Values, choice string) error {
				into.EscapeBytea = choice == "escape"
				return nil
			}),
		boolean("standard_conforming_strings", true, "Makes backslashes in '...' ordinary.", nil).only().report(),
		boolean("array_nulls", true, "Reads NULL in an array as a null.", nil).only(),
		boolean("transform_null_equals", false, "Reads = NULL as IS NULL.", nil).only(),
	}
}

func sessionSettings() []*definition {
	levels := []string{serializable, repeatableRead, readCommitted, "read uncommitted"}
	severities := []string{"debug5", "debug4", "debug3", "debug2", "debug1", "debug", "log", "info", "notice", "warning",
		"error"}
	return []*definition{
		text("application_name", "", "Name of the client, for pg_stat_activity.").report(),
		custom("search_path", `"$user", public`, "Schemas in which names are looked up.", parseSearchPath),
		enum("client_min_messages", "notice", "Least severity that is sent to the client.", severities,
			field(func(v *Values) *string { return &v.MinMessages })),
		duration("lock_timeout", "Longest wait for another writer; 0 is no limit.",
			field(func(v *Values) *time.Duration { return &v.LockTimeout })),
		duration("idle_in_transaction_session_timeout", "Longest idle time in a transaction; 0 is no limit.",
			field(func(v *Values) *time.Duration { return &v.IdleInTransaction })),
		custom("session_authorization", "", "Name of the user.", parseUser).report(),
		custom("role", "none", "Current role.", parseRole),

		enum("default_transaction_isolation", readCommitted, "Isolation level of new transactions.", levels,
			field(func(v *Values) *string { return &v.defaults.Isolation })),
		boolean("default_transaction_read_only", false, "Makes new transactions read-only.",
			func(server *Server, into *Values, readOnly bool) error {
				if into.defaults.ReadOnly = readOnly; server.ReadOnly && !readOnly {
					return sqlerr.New(sqlerr.ReadOnlyTransaction, "cannot set read-write mode: the database is read-only")
				}
				return nil
			}).from(func(s *Server) string { return onOff(s.ReadOnly) }).report(),
		boolean("default_transaction_deferrable", false, "Makes new transactions deferrable.",
			field(func(v *Values) *bool { return &v.defaults.Deferrable })),
		ofTransaction("transaction_isolation", "enum", "Isolation level of this transaction.",
			func(m Mode) string { return m.Isolation }),
		ofTransaction("transaction_read_only", "bool", "Makes this transaction read-only.",
			func(m Mode) string { return onOff(m.ReadOnly) }),
		ofTransaction("transaction_deferrable", "bool", "Makes this transaction deferrable.",
			func(m Mode) string { return onOff(m.Deferrable) }),
	}
}

// facts are what clients ask about the server.
func facts() []*definition {
	return []*definition{
		fixed("server_version", "15.0", "Version of PostgreSQL whose behaviour the server follows.").report(),
		fixed("server_version_num", "150000", "server_version as a number."),
		fixed("server_encoding", "UTF8", "Character set of the server.").report(),
		fixed("integer_datetimes", "on", "Says that times are held as integers.").report(),
		fixed("is_superuser", "on", "Says that the user has every privilege.").report(),
		fixed("in_hot_standby", "off", "Says whether the server is a replica.").report(),
		fixed("lc_collate", "C", "Order of text."),
		fixed("lc_ctype", "C", "Classes of characters."),
		fixed("max_identifier_length", "63", "Longest name, in bytes."),
		fixed("max_index_keys", "32", "Most columns in an index."),
		fixed("max_function_args", "100", "Most arguments of a function."),
		fixed("max_prepared_transactions", "0", "Most prepared transactions."),
		fixed("block_size", "8192", "Size of a page, as catalog sizes count it."),
	}
}

// ignored are the settings that clients and dump files set, and that could change no result here.
func ignored() []*definition {
	const summary = "Accepted for compatibility; it has no effect."
	list := []*definition{
		text("default_tablespace", "", summary),
		text("default_table_access_method", "heap", summary),
		text("default_text_search_config", "pg_catalog.simple", summary),
		text("lc_messages", "C", summary),
		text("lc_monetary", "C", summary),
		text("lc_numeric", "C", summary),
		text("lc_time", "C", summary),
		text("synchronous_commit", "on", summary),
		text("plan_cache_mode", "auto", summary),
		text("random_page_cost", "4", summary),
		text("xmloption", "content", summary),
		integer("work_mem", "4MB", "kB", summary, 64, math.MaxInt32, nil),
		integer("maintenance_work_mem", "64MB", "kB", summary, 1024, math.MaxInt32, nil),
		integer("max_parallel_workers_per_gather", "2", "", summary, 0, 1024, nil),
		duration("transaction_timeout", "Only 0 is accepted.", nil).only(),
		duration("idle_session_timeout", "Only 0 is accepted.", nil).only(),
		boolean("default_with_oids", false, "Only off is accepted.", nil).only(),
	}
	for name := range strings.FieldsSeq(`check_function_bodies escape_string_warning row_security jit geqo
		synchronize_seqscans enable_seqscan enable_indexscan enable_bitmapscan enable_nestloop enable_hashjoin
		enable_mergejoin enable_hashagg enable_sort`) {
		list = append(list, boolean(name, true, summary, nil))
	}
	return list
}
