namespace Han.Compression;

/// <summary>The algorithms of J. Xia, "Making the Nyström method highly accurate for low-rank approximations".</summary>
public enum NystromScheme
{
    /// <summary>Aggressive: pivots the rows afresh and updates the columns. It needs the fewest samples.</summary>
    HanA,

    /// <summary>Basic: pivots both rows and columns afresh in every step, which costs O(r³(m + n)/b).</summary>
    HanB,

    /// <summary>Updates both rows and columns, by at most b of each in a step.</summary>
    HanU,

    /// <summary>A baseline: the classical Nyström method, A[:, J]·A[I, J]⁺·A[I, :] for random I and J.</summary>
    NysB,

    /// <summary>A baseline: one row pivoting of random columns.</summary>
    NysP,

    /// <summary>A baseline: <see cref="NysP"/> followed by ten rounds of column and row pivoting.</summary>
    NysR,
}
