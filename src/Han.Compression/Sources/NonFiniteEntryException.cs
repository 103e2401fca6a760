namespace Han.Compression;

/// <summary>A matrix source gave NaN or an infinity.</summary>
public sealed class NonFiniteEntryException : ArgumentException
{
    internal NonFiniteEntryException(int row, int column, object value)
        : base(FormattableString.Invariant($"The matrix entry ({row}, {column}) is {value}. ") + (row == column
            ? "Give the diagonal a finite value of its own."
            : $"Entries must be finite: if the kernel is singular at distance 0, " +
                $"check whether points {row} and {column} coincide."))
    {
        (Row, Column) = (row, column);
    }

    /// <summary>The entry's row, counted from 0.</summary>
    public int Row { get; }

    /// <summary>The entry's column, counted from 0.</summary>
    public int Column { get; }
}
