package fn

import "github.com/dealdb/dealdb/internal/types"

// LookupCast returns the cast between two types, if the coercion allows one.
func LookupCast(from, to types.Type, how Coercion) (*Func, bool) { return nil, false }

// CanCast reports whether LookupCast would succeed.
func CanCast(from, to types.Type, how Coercion) bool { return from == to }
