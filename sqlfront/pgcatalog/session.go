package pgcatalog

import (
	"fmt"
	"net/netip"
	"runtime"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
)

// always is the body of a function whose answer follows from what dealdb is, whatever it is asked about.
func always(cell any) func(arguments) (any, error) {
	return func(arguments) (any, error) { return cell, nil }
}

// total is the body of a function that cannot fail.
func total(body func(arguments) any) func(arguments) (any, error) {
	return func(a arguments) (any, error) { return body(a), nil }
}

func sessionFunctions() []function {
	user := total(func(a arguments) any { return a.session().User })
	return []function{
		{"version", "", "text", version, plain},
		{"current_user", "", "name", user, plain},
		{"session_user", "", "name", user, plain},
		{"getpgusername", "", "name", user, plain},
		{"current_database", "", "name", total(func(a arguments) any { return a.session().Database }), plain},
		{"current_schema", "", "name", total(currentSchema), plain},
		{"current_schemas", "bool", "_name", total(func(a arguments) any {
			return either(a.flag(0), a.schemas().implicit, a.schemas().explicit)
		}), plain},
		{"current_query", "", "text", total(func(a arguments) any { return a.ownBackend().Query }), plain},
		{"pg_my_temp_schema", "", "oid", total(temporarySchema), plain},
		{"pg_is_other_temp_schema", "oid", "bool", always(false), plain}, // a connection sees only its own
		{"pg_is_in_recovery", "", "bool", always(false), plain},
		{"pg_postmaster_start_time", "", "timestamptz", total(func(a arguments) any {
			return a.session().ServerStarted
		}), plain},
		{"inet_client_addr", "", "text", total(func(a arguments) any {
			address, err := netip.ParseAddrPort(a.ownBackend().Address)
			return when(err == nil, address.Addr().String())
		}), plain},
		{"inet_client_port", "", "int4", total(func(a arguments) any {
			address, err := netip.ParseAddrPort(a.ownBackend().Address)
			return when(err == nil, address.Port())
		}), plain},

		{"current_setting", "text | text bool", "text", currentSetting, plain},
		{"set_config", "text text bool", "text", setConfig, seesNulls | volatile},
		{"pg_client_encoding", "", "name", func(a arguments) (any, error) {
			return a.source.Setting("client_encoding")
		}, plain},
		{"getdatabaseencoding", "", "name", always("UTF8"), plain},
		{"pg_encoding_to_char", "int4", "name", total(func(a arguments) any {
			return map[int64]string{0: "SQL_ASCII", utf8Encoding: "UTF8"}[a.word(0)]
		}), plain},
		{"pg_char_to_encoding", "name", "int4", total(func(a arguments) any {
			number, known := map[string]int{"SQL_ASCII": 0, "UTF8": utf8Encoding}[strings.ToUpper(a.text(0))]
			return either(known, number, -1)
		}), plain},

		{"pg_backend_pid", "", "int4", total(func(a arguments) any { return a.session().PID }), plain},
		{"pg_cancel_backend", "int4", "bool", total(func(a arguments) any {
			return a.source.Signal(a.oid(0), false)
		}), volatile},
		{"pg_terminate_backend", "int4 | int4 int8", "bool", total(func(a arguments) any {
			return a.source.Signal(a.oid(0), true)
		}), volatile},
		// Pools call this to reset a connection. There is no way to take an advisory lock, so none is left to release.
		{"pg_advisory_unlock_all", "", "void", always(""), volatile},
	}
}

// version has PostgreSQL's form, from which clients read the number.
func version(a arguments) (any, error) {
	number, err := a.source.Setting("server_version")
	return fmt.Sprintf("PostgreSQL %s (dealdb) on %s-%s, compiled by %s, 64-bit",
		number, runtime.GOARCH, runtime.GOOS, runtime.Version()), err
}

func currentSchema(a arguments) any {
	if path := a.schemas().explicit; len(path) > 0 {
		return path[0]
	}
	return nil
}

func temporarySchema(a arguments) any {
	if s := first(a.schemas().all, func(s Schema) bool { return s.Temporary }); s != nil {
		return s.OID
	}
	return 0
}

func currentSetting(a arguments) (any, error) {
	value, err := a.source.Setting(a.text(0))
	if missingOK := a.flag(1); err != nil && missingOK {
		return nil, nil
	}
	return value, err
}

func setConfig(a arguments) (any, error) {
	if a.values[0].Null {
		return types.Null, sqlerr.New(sqlerr.NullNotAllowed, "SET requires parameter name")
	}
	if err := a.source.Set(a.text(0), either(a.values[1].Null, nil, new(a.text(1))), a.flag(2)); err != nil {
		return nil, err
	}
	return a.source.Setting(a.text(0))
}
