namespace Han.Compression;

/// <summary>The ways to approximate A from its row skeleton I and column skeleton J.</summary>
public enum NystromForm
{
    /// <summary>U·A[I, :].</summary>
    Rows,

    /// <summary>A[:, J]·Vᵀ.</summary>
    Columns,

    /// <summary>U·A[I, J]·Vᵀ.</summary>
    TwoSided,
}
