package pgcatalog

import (
	"slices"
	"strings"
	"sync"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

const (
	// firstBuiltinOID is where the OIDs start that PostgreSQL does not fix. They may change between releases.
	firstBuiltinOID = 7000

	anyOID           = 2276
	anyArrayOID      = 2277
	cstringOID       = 2275
	internalOID      = 2281
	subscriptHandler = "array_subscript_handler"
)

// procedure is a row of pg_proc. Its OID is firstBuiltinOID plus its place in procedures.
type procedure = fn.Signature

type conversionList struct {
	list []procedure
	oids map[string]uint32
}

// conversions are the functions that pg_type names. Drivers join to them by name, and never call them.
var conversions = sync.OnceValue(func() (c conversionList) {
	c.oids = map[string]uint32{}
	add := func(name string, argument, result uint32) {
		if c.oids[name] == 0 {
			c.oids[name] = uint32(firstBuiltinOID + len(c.list))
			c.list = append(c.list, procedure{Name: name, Args: []fn.Param{param(argument)}, Result: param(result)})
		}
	}
	for _, t := range types.All() {
		prefix, oid := conversionPrefix(t), either(t.Array, anyArrayOID, t.OID())
		add(prefix+"in", cstringOID, oid)
		add(prefix+"out", oid, cstringOID)
		add(prefix+"recv", internalOID, oid)
		add(prefix+"send", oid, types.Bytea.OID())
	}
	add(subscriptHandler, internalOID, internalOID)
	return c
})

func param(oid uint32) fn.Param {
	name, _ := typeName(oid)
	return fn.Param{TypeName: name, OID: oid}
}

var (
	proceduresOnce sync.Once
	procedureList  []procedure
)

// procedures lists every function, of package fn and of this one.
func procedures() []procedure {
	proceduresOnce.Do(func() {
		general := slices.DeleteFunc(fn.Signatures(), func(s fn.Signature) bool { return s.Operator })
		procedureList = slices.Concat(conversions().list, general, ownSignatures())
	})
	return procedureList
}

func procedureWithOID(oid uint32) *procedure {
	if i := int(oid) - firstBuiltinOID; 0 <= i && i < len(procedures()) {
		return &procedures()[i]
	}
	return nil
}

// proceduresNamed returns the OIDs of a function's overloads.
func proceduresNamed(name string) (oids []uint32) {
	for i, p := range procedures() {
		if p.Name == name {
			oids = append(oids, uint32(firstBuiltinOID+i))
		}
	}
	return oids
}

func argumentList(p *procedure) string {
	names := make([]string, len(p.Args))
	for i, arg := range p.Args {
		names[i] = either(p.Variadic && i == len(p.Args)-1, "VARIADIC ", "") + arg.TypeName
	}
	return strings.Join(names, ", ")
}

func procedureRows(b *builder) {
	for i, p := range procedures() {
		args := make([]uint32, len(p.Args))
		for a, arg := range p.Args {
			args[a] = arg.OID
		}
		r := row{
			"oid": firstBuiltinOID + i, "proname": p.Name, "prosrc": p.Name,
			"prokind": either(p.Class == fn.AggregateClass, "a", "f"), "proretset": p.Class == fn.GeneratorClass,
			"provolatile": []string{fn.Immutable: "i", fn.Stable: "s", fn.Volatile: "v"}[p.Volatility],
			"pronargs":    len(args), "pronargdefaults": p.Defaults, "proargtypes": args, "prorettype": p.Result.OID,
		}
		if p.Variadic {
			r["provariadic"] = args[len(args)-1]
		}
		b.add(r)
	}
}

func aggregateRows(b *builder) {
	for i, p := range procedures() {
		if p.Class == fn.AggregateClass {
			b.add(row{"aggfnoid": firstBuiltinOID + i, "aggkind": "n", "aggtranstype": internalOID})
		}
	}
}

func operatorRows(b *builder) {
	for i, s := range fn.Signatures() {
		if s.Operator {
			infix := len(s.Args) == 2
			b.add(row{
				"oid": firstBuiltinOID + i, "oprname": s.Name, "oprkind": either(infix, "b", "l"),
				"oprleft": either(infix, s.Args[0].OID, 0), "oprright": s.Args[len(s.Args)-1].OID, "oprresult": s.Result.OID,
			})
		}
	}
}
