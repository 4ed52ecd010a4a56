package dealdb

import (
	"context"
	"errors"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// Error is a failure that the database reports.
type Error struct {
	// Code is the SQLSTATE, with the meaning that PostgreSQL gives it: 42P01 is an unknown table, for instance.
	Code    string
	Message string
	Detail  string // more facts, or ""
	Hint    string // what to do, or ""
	// Position is the byte offset of the fault in the statement's text, counted from 1, or 0 if there is none.
	Position int

	cause error
}

func (e *Error) Error() string { return e.Message + " (SQLSTATE " + e.Code + ")" }

// Unwrap returns the context's error if the statement ended with its context, and otherwise nil.
func (e *Error) Unwrap() error { return e.cause }

func publicError(err error) error { return publicErrorIn(context.Background(), err) }

func publicErrorIn(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	coded := sqlerr.From(err)
	public := &Error{
		Code: coded.Code, Message: coded.Message, Detail: coded.Detail, Hint: coded.Hint, Position: coded.Position,
	}
	// A context may end with a cause of the caller's own, which has no SQLSTATE.
	if ctx.Err() != nil && (coded.Code == sqlerr.QueryCanceled || errors.Is(err, context.Cause(ctx))) {
		public.Code, public.cause = sqlerr.QueryCanceled, ctx.Err()
	}
	return public
}
