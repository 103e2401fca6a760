namespace Hier.Solvers;

/// <summary>Which variant of ULV to use.</summary>
public enum FactorizationMethod
{
    /// <summary>
    /// Cholesky for a symmetric or Hermitian matrix that proves positive definite, and otherwise the general one.
    /// </summary>
    Automatic,

    /// <summary>Cholesky, or a <see cref="NotPositiveDefiniteException"/>.</summary>
    PositiveDefinite,

    /// <summary>Orthogonal eliminations, which are stable for any matrix, even one with singular diagonal blocks.</summary>
    General,
}

/// <summary>How a compressed matrix is factorized.</summary>
public sealed record FactorizationOptions
{
    /// <summary>The variant of ULV.</summary>
    public FactorizationMethod Method
    {
        get;
        init => field = Enum.IsDefined(value)
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Method), value, "Use Automatic, PositiveDefinite or General.");
    }

    /// <summary>
    /// Whether to accept a matrix too loosely compressed for its solutions to mean anything by themselves: one that its
    /// error could make singular, or has made indefinite. A matrix compressed with a <c>MaxRank</c> is always accepted so.
    /// </summary>
    public bool AsPreconditioner { get; init; }
}
