using Han.Dense;

namespace Han.Compression;

/// <summary>Which matrix a product or a solve uses.</summary>
public enum Transposition
{
    /// <summary>A itself.</summary>
    None,

    /// <summary>Aᵀ.</summary>
    Transpose,

    /// <summary>Aᴴ, the conjugate transpose.</summary>
    Adjoint,
}

internal static class TranspositionExtensions
{
    public static Op ToOp(this Transposition transposition) => transposition switch
    {
        Transposition.None => Op.None,
        Transposition.Transpose => Op.Transpose,
        _ => Op.Adjoint,
    };
}
